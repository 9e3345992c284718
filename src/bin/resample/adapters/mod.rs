//! `resample adapters`: the list, and with `--test` a check and a timing of each.

mod images;
mod jobs;
mod timing;

use wgpu_resample::gpu::{Gpu, adapters};
use wgpu_resample::wgpu;

use crate::console::{Failure, print, say};

const NONE_FOUND: &str = "no GPU adapter was found; the CPU backend needs none";

fn describe(info: &wgpu::AdapterInfo) -> [String; 4] {
    let kind =
        if info.device_type == wgpu::DeviceType::Cpu { "software".into() } else { format!("{:?}", info.device_type) };
    [info.name.clone(), info.backend.to_string(), kind, format!("{} {}", info.driver, info.driver_info).trim().into()]
}

pub fn list() -> Result<(), Failure> {
    let lines: String = adapters().iter().map(|info| describe(info).join("\t") + "\n").collect();
    if lines.is_empty() {
        say(NONE_FOUND);
    }
    print(lines)
}

pub fn test() -> Result<(), Failure> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.retain(|it| it.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    if adapters.is_empty() {
        return Err(Failure::Message(NONE_FOUND.into()));
    }
    let (version, system, processor) = (env!("CARGO_PKG_VERSION"), std::env::consts::OS, std::env::consts::ARCH);
    print(format!("resample {version} on {system}, {processor}. The times are of {}.\n\n", timing::JOB))?;
    let head = ["Adapter", "API", "Kind", "Driver", "Jobs right"].into_iter().chain(timing::STAGES);
    print(row(head.clone()) + &row(head.map(|_| "---")))?;
    let mut faults = Vec::new();
    for adapter in adapters {
        let description = describe(&adapter.get_info());
        let (cells, own) =
            try_adapter(&adapter).unwrap_or_else(|error| (vec!["failed".into()], vec![error.to_string()]));
        print(row(description.iter().chain(&cells)))?;
        faults.extend(own.iter().take(5).map(|fault| format!("\n- {} ({}): {fault}", description[0], description[1])));
    }
    if faults.is_empty() {
        return Ok(());
    }
    print(faults.concat() + "\n")?;
    Err(Failure::Message("an adapter failed, or differs from the CPU".into()))
}

/// The cells of its row, and what went wrong.
fn try_adapter(adapter: &wgpu::Adapter) -> Result<(Vec<String>, Vec<String>), Box<dyn std::error::Error>> {
    let descriptor = wgpu::DeviceDescriptor {
        required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
        required_limits: wgpu::Limits::downlevel_defaults().using_resolution(adapter.limits()),
        ..Default::default()
    };
    let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;
    // What wgpu objects to belongs in the report, and would otherwise be a panic.
    device.on_uncaptured_error(std::sync::Arc::new(|error| say(format_args!("warning: {error}"))));
    let gpu = Gpu::from_device(&device, &queue)?;
    let mut faults = jobs::mismatches(&gpu)?;
    let mut cells = vec![format!("{} of {}", jobs::COUNT - faults.len(), jobs::COUNT)];
    match timing::measure(&gpu) {
        Ok(times) => cells.extend(times),
        Err(error) => faults.push(error.to_string()),
    }
    Ok((cells, faults))
}

fn row(cells: impl Iterator<Item = impl AsRef<str>>) -> String {
    cells.fold("|".to_owned(), |row, cell| row + " " + cell.as_ref() + " |") + "\n"
}
