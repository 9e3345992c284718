//! `resample compare`: the library's scores as a table or JSON, and a sheet to look at.

use wgpu_resample::{Image, Method, Resampler, Resize, Sample, Score};

use crate::args::Compare;
use crate::batch::{check_name, is_standard, protect_inputs};
use crate::console::{Console, Failure};
use crate::io::{self, Format, Picture, Pixels, with_pixels};
use crate::job::Saving;
use crate::{sheet, source};

/// JSON has no infinity. No two pictures that differ at all in practice score this high.
const IDENTICAL_PSNR: f64 = 999.0;

pub fn run(arguments: &Compare) -> Result<(), Failure> {
    if let Some(output) = &arguments.output {
        if is_standard(output) {
            return Err(Failure::Usage("the scores go to standard output, so the sheet needs a file".into()));
        }
        check_name(output, &arguments.writing)?;
        protect_inputs([&*arguments.input].into_iter(), std::slice::from_ref(output), &arguments.writing)?;
    }
    let (mut resampler, console) = (arguments.running.resampler()?, Console::new(&arguments.running));
    let (picture, _) = source::open(&arguments.input, &arguments.running)?;
    console.warn_all(&arguments.input, &picture.warnings);
    let scores = with_pixels!(&picture.pixels, image => score(arguments, &mut resampler, &console, &picture, image))?;
    crate::print(if arguments.json { json(&scores) } else { table(&scores) })
}

fn score<T: Sample>(
    arguments: &Compare,
    resampler: &mut Resampler,
    console: &Console,
    picture: &Picture,
    image: &Image<T>,
) -> Result<Vec<Score>, Failure> {
    let sampling = arguments.sampling.for_picture(picture);
    let methods = arguments.sampling.method.as_ref().map_or(Method::ALL, std::slice::from_ref);
    let comparison = resampler.compare_methods(image, arguments.scale, sampling.clone(), methods)?;
    if let Some(output) = &arguments.output {
        let drawn = sheet::draw(resampler, image, picture.is_linear, &comparison, &sampling)?;
        let size = [drawn.width(), drawn.height()];
        let sheet = Picture::new(Pixels::new(drawn.into_vec(), size, 3)?);
        io::remove_unfinished_on_signals()?;
        let (writing, flags) = (&arguments.writing, &arguments.sampling);
        let saving = Saving { console, writing, flags, input: &arguments.input, output, own_format: Some(Format::Png) };
        saving.save(resampler, &sheet, &Resize::by(1.0).sampling(Method::Nearest), &mut |_| ())?;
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
