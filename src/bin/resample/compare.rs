//! `resample compare`: the library's scores as a table or JSON, and a sheet to look at.

use std::path::Path;

use wgpu_resample::files::{Format, Input};
use wgpu_resample::{Method, Resampler, Resize, Sample, SampleType, Score, Source};

use crate::args::Compare;
use crate::console::{Console, Failure, print};
use crate::paths::{is_standard, is_up_to_date, only_output, protect_inputs};
use crate::{open, sheet, signals};

/// JSON has no infinity. No two pictures that differ at all in practice score this high.
const IDENTICAL_PSNR: f64 = 999.0;

pub fn run(arguments: &Compare) -> Result<(), Failure> {
    let mut sheet_path = None;
    if let Some(output) = &arguments.output {
        if is_standard(output) {
            return Err(Failure::Usage("the scores go to standard output, so the sheet needs a file".into()));
        }
        let output: &Path = sheet_path.insert(only_output(output, &arguments.writing)?.0);
        protect_inputs([&*arguments.input].into_iter(), &[output], |_, _| false, &arguments.writing)?;
    }
    let (mut resampler, console) = (arguments.running.resampler()?, Console::new(&arguments.running));
    let input = open::held_input(&arguments.input, arguments.reading.options(), &arguments.running)?;
    console.warn_all(&arguments.input, input.warnings());
    let scores = match input.format().sample() {
        SampleType::U8 => score::<u8>(arguments, &mut resampler, &console, input, sheet_path.as_deref()),
        SampleType::U16 => score::<u16>(arguments, &mut resampler, &console, input, sheet_path.as_deref()),
        _ => score::<f32>(arguments, &mut resampler, &console, input, sheet_path.as_deref()),
    }?;
    print(if arguments.json { json(&scores) } else { table(&scores) })
}

fn score<T: Sample>(
    arguments: &Compare,
    resampler: &mut Resampler,
    console: &Console,
    input: Input,
    sheet_path: Option<&Path>,
) -> Result<Vec<Score>, Failure> {
    let (sampling, path) = (input.adapt(arguments.sampling.sampling()), &arguments.input);
    let image = &input.into_image::<T>().map_err(|error| Failure::of_files(error, path, path))?;
    let comparison = match arguments.sampling.method {
        Some(method) => resampler.compare_methods(image, arguments.scale, sampling.clone(), &[method])?,
        None => resampler.compare(image, arguments.scale, sampling.clone())?,
    };
    let is_kept = |output: &Path| arguments.writing.update && is_up_to_date(output, [&**path].into_iter());
    if let Some(output) = sheet_path.filter(|output| !is_kept(output)) {
        let sheet = sheet::draw(resampler, image, &comparison, &sampling)?;
        signals::watch()?;
        let copy = Resize::by(1.0).sampling(Method::Nearest);
        let written = open::output(output, arguments.writing.formats()[0], &arguments.writing, Format::Png)?
            .write_from(resampler, &sheet, &copy);
        console.warn_all(output, &written.map_err(|error| Failure::of_files(error, output, output))?.warnings);
    }
    Ok(comparison.scores().to_vec())
}

fn table(scores: &[Score]) -> String {
    let row = |it: &Score| {
        format!("{:<10}{:>10.2}{:>10.4}{:>12.3}\n", it.method, it.psnr, it.ssim, it.time.as_secs_f64() * 1e3)
    };
    format!("{:<10}{:>10}{:>10}{:>12}\n", "method", "PSNR (dB)", "SSIM", "time (ms)")
        + &scores.iter().map(row).collect::<String>()
}

fn json(scores: &[Score]) -> String {
    let object = |it: &Score| {
        let (psnr, milliseconds) = (it.psnr.min(IDENTICAL_PSNR), it.time.as_secs_f64() * 1e3);
        format!(
            r#"  {{"method": "{}", "psnr": {psnr:.4}, "ssim": {:.6}, "milliseconds": {milliseconds:.6}}}"#,
            it.method, it.ssim
        )
    };
    format!("[\n{}\n]\n", scores.iter().map(object).collect::<Vec<_>>().join(",\n"))
}
