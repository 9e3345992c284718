//! A real compiler's verdict. Mesa's RADV compiles for a named AMD chip with no card present, and counts the registers.
//!
//! wgpu cannot run on such a device, so the pipelines are made through Vulkan itself.

use std::collections::HashMap;
use std::ffi::CString;
use std::process::Command;

use ash::vk;
use naga::back::spv;
use wgpu::TextureFormat as F;

use super::tests::to_module;
use super::*;
use crate::gpu::Gpu;
use crate::gpu::shader::StoredFormat;
use crate::options::Request;
use crate::pixels::Layout;
use crate::{Alpha, PixelFormat, Resize, Sampling, Warp};

/// The chip of a Radeon RX 6800.
const CHIP: &str = "navi21";

/// Every stage, with its name in the manual. The taps of the sliding window are the method's.
fn stages(taps: u32) -> Vec<(&'static str, Stage)> {
    use LiveGeometry::{Crops, Map, Matrix};
    use NetworkStage::{FirstLayer, HiddenLayer, Input, LastLayer};
    // Each names the next, so that a new stage does not compile until it has its place here.
    let next = |&(_, stage): &(_, Stage)| {
        Some(match stage {
            Stage::SlidingWindow { .. } => ("resize/gather", Stage::Gather),
            Stage::Gather => ("resize/blocks", Stage::Blocks),
            Stage::Blocks => ("resize/first_pass", Stage::FirstPass),
            Stage::FirstPass => ("resize/second_pass", Stage::SecondPass),
            Stage::SecondPass => ("warp/cells", Stage::Warp),
            Stage::Warp => ("warp/geometry/matrix", Stage::LiveWarp(Matrix)),
            Stage::LiveWarp(Matrix) => ("warp/geometry/map", Stage::LiveWarp(Map { is_flow: true, is_texture: true })),
            Stage::LiveWarp(Map { .. }) => ("warp/geometry/crops", Stage::LiveWarp(Crops { is_box: false })),
            Stage::LiveWarp(Crops { .. }) => ("neural/input", Stage::Network(Input)),
            Stage::Network(Input) => ("neural/first_layer", Stage::Network(FirstLayer)),
            Stage::Network(FirstLayer) => ("neural/hidden_layer", Stage::Network(HiddenLayer)),
            Stage::Network(HiddenLayer) => ("neural/last_layer", Stage::Network(LastLayer)),
            Stage::Network(LastLayer) => ("mipmaps/halvings", Stage::Halvings),
            Stage::Halvings => ("mipmaps/count_alpha", Stage::CountAlpha),
            Stage::CountAlpha => ("mipmaps/keep_coverage", Stage::KeepCoverage { is_premultiplied: true }),
            Stage::KeepCoverage { .. } => ("copy", Stage::Copy),
            Stage::Copy => ("pack", Stage::Pack),
            Stage::Pack => return None,
        })
    };
    let first = ("resize/sliding_window", Stage::SlidingWindow { taps, columns_are_close: true });
    std::iter::successors(Some(first), next).collect()
}

/// Between two RGBA8 textures, or from the planes of NV12.
fn program(stage: Stage, sampling: &Sampling, is_video: bool, room: &wgpu::Buffer) -> Program {
    let request = match stage {
        Stage::Warp | Stage::LiveWarp(_) => Request::Warp(Warp::rotation(5.0).sampling(sampling.clone())),
        Stage::Network(_) => Request::Resize(Resize::by(2.0).sampling(sampling.clone().method(Method::Neural))),
        _ => Request::Resize(Resize::by(2.0).sampling(sampling.clone())),
    };
    let format =
        if is_video { PixelFormat::new(SampleType::F32, 3) } else { PixelFormat::conventional(SampleType::U8, 4) };
    let plan = Plan::new(&request, Layout::new(99, 99, format).unwrap(), SampleType::U8).unwrap();
    let binding = |kind, format| Binding { format: StoredFormat::of(format).unwrap(), ..Binding::plain(kind, room) };
    let formats: &[F] = if is_video { &[F::R8Unorm, F::Rg8Unorm] } else { &[F::Rgba8Unorm] };
    let planes = Vec::from_iter(formats.iter().map(|&format| binding(BindingKind::Texture, format)));
    let target =
        if stage == Stage::CountAlpha { BindingKind::Samples } else { BindingKind::StorageTexture(F::Rgba8Unorm) };
    match (stage, &plan.kind) {
        (Stage::Pack, _) => Program::pack(true),
        (Stage::Network(NetworkStage::Input), PlanKind::Neural(neural)) => {
            Program::network_input(&neural.doublings.list[0], &planes, true, true)
        }
        (Stage::Network(layer), _) => Program::network_layer(layer, plan.is_fixed(), true),
        _ => Program::new(&plan, stage, &planes, &binding(target, F::Rgba8Unorm), true, true),
    }
}

#[test]
fn no_stage_spills_on_an_amd_card() {
    if std::env::var_os("RADV_FORCE_FAMILY").is_none() {
        // Other tests would take the pretended card for a real one, so this one runs again in a process of its own.
        let name = std::thread::current().name().unwrap().to_owned();
        let variables = [("RADV_FORCE_FAMILY", CHIP), ("NODEVICE_SELECT", "1"), ("WGPU_BACKEND", "gl")];
        let mut again = Command::new(std::env::current_exe().unwrap());
        let output = again.args(["--exact", &name, "--nocapture"]).envs(variables).output().unwrap();
        let [table, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        println!("{table}");
        return assert!(output.status.success() && table.contains("`pack`"), "{}: {errors}", output.status);
    }
    let room = crate::gpu::device::buffer(Gpu::open().unwrap().device(), 4, wgpu::BufferUsages::STORAGE);
    let (plain, heavy) =
        (Sampling::new().alpha(Alpha::None), Sampling::from(Method::Lanczos4).linear(true).antiring(true));
    let (compiler, columns) = (Radv::open(), [(4, &plain, false), (8, &heavy, false), (4, &plain, true)]);
    for (row, (name, _)) in stages(4).into_iter().enumerate() {
        let registers = columns.map(|(taps, sampling, is_video)| {
            if is_video && name.starts_with("mipmaps") {
                return String::new();
            }
            let counts = compiler.statistics(&program(stages(taps)[row].1, sampling, is_video, &room));
            let spilled = ["Spilled SGPRs", "Spilled VGPRs", "Scratch size"].map(|count| counts[count]);
            assert_eq!(spilled, [0; 3], "{name} spills, with {taps} taps: {counts:?}");
            counts["VGPRs"].to_string()
        });
        println!("| `{name}` | {} |", registers.join(" | "));
    }
}

/// Nothing that it makes is ever destroyed, since its process ends with the test.
struct Radv {
    _library: ash::Entry,
    device: ash::Device,
    executables: ash::khr::pipeline_executable_properties::Device,
}

impl Radv {
    fn open() -> Self {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
        let robust = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
        let mut informs =
            vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
        let descriptor = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&robust)
            .push_next(&mut informs);
        // SAFETY: each description outlives its call, and the library stays loaded with the device.
        unsafe {
            let library = ash::Entry::load().unwrap();
            let instance = library
                .create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)
                .unwrap();
            let is_chip = |card: &vk::PhysicalDevice| {
                let properties = instance.get_physical_device_properties(*card);
                properties.device_name_as_c_str().unwrap().to_string_lossy().to_lowercase().contains(CHIP)
            };
            let card = instance.enumerate_physical_devices().unwrap().into_iter().find(is_chip);
            let device =
                instance.create_device(card.expect("no RADV: tests/run installs it"), &descriptor, None).unwrap();
            let executables = ash::khr::pipeline_executable_properties::Device::new(&instance, &device);
            Self { _library: library, device, executables }
        }
    }

    /// What the compiler counts in a program, by name.
    fn statistics(&self, program: &Program) -> HashMap<String, u64> {
        let (module, info) = to_module(program, naga::ShaderStage::Compute, program.entry_point());
        let words = spv::write_vec(&module, &info, &wgpus_options(), None).unwrap();
        let (bindings, entry) = (bindings(&module), CString::new(program.entry_point()).unwrap());
        // SAFETY: naga has validated the shader, the layout has all of its bindings, and each description outlives its call.
        unsafe {
            let device = &self.device;
            let group = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let groups = [device.create_descriptor_set_layout(&group, None).unwrap()];
            let layout =
                device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&groups), None);
            let shader =
                device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None).unwrap();
            let stage =
                vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE).module(shader);
            let descriptor = vk::ComputePipelineCreateInfo::default()
                .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
                .stage(stage.name(&entry))
                .layout(layout.unwrap());
            let pipeline = device.create_compute_pipelines(vk::PipelineCache::null(), &[descriptor], None).unwrap()[0];
            let executable = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);
            let statistics = self.executables.get_pipeline_executable_statistics(&executable).unwrap();
            statistics
                .iter()
                .map(|it| (it.name_as_c_str().unwrap().to_string_lossy().into_owned(), it.value.u64))
                .collect()
        }
    }
}

/// For a card that checks the bounds of buffers and textures itself.
fn wgpus_options() -> spv::Options<'static> {
    use naga::proc::BoundsCheckPolicy::{Restrict, Unchecked};
    let bounds_check_policies = naga::proc::BoundsCheckPolicies {
        index: Restrict,
        buffer: Unchecked,
        image_load: Unchecked,
        binding_array: Unchecked,
    };
    let zero_initialize_workgroup_memory = spv::ZeroInitializeWorkgroupMemoryMode::None;
    spv::Options { lang_version: (1, 3), bounds_check_policies, zero_initialize_workgroup_memory, ..Default::default() }
}

fn bindings(module: &naga::Module) -> Vec<vk::DescriptorSetLayoutBinding<'static>> {
    let binding = |(_, variable): (_, &naga::GlobalVariable)| {
        let kind = match (variable.space, &module.types[variable.ty].inner) {
            (naga::AddressSpace::Uniform, _) => vk::DescriptorType::UNIFORM_BUFFER,
            (naga::AddressSpace::Storage { .. }, _) => vk::DescriptorType::STORAGE_BUFFER,
            (_, naga::TypeInner::Image { class: naga::ImageClass::Storage { .. }, .. }) => {
                vk::DescriptorType::STORAGE_IMAGE
            }
            _ => vk::DescriptorType::SAMPLED_IMAGE,
        };
        let binding =
            vk::DescriptorSetLayoutBinding::default().binding(variable.binding?.binding).descriptor_type(kind);
        Some(binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE))
    };
    module.global_variables.iter().filter_map(binding).collect()
}
