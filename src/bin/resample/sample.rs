//! `resample sample`: the value at each position, on a line of its own.

use std::path::Path;

use wgpu_resample::files::Input;
use wgpu_resample::{Sample, SampleType, Sampling, Source, sample};

use crate::console::{Console, Failure, print};
use crate::flags::{Reading, Running};
use crate::open;

pub fn run(
    path: &Path,
    positions: &[[f64; 2]],
    reading: &Reading,
    sampling: Sampling,
    running: &Running,
) -> Result<(), Failure> {
    let input = open::held_input(path, reading.options(), running)?;
    Console::new(running).warn_all(path, input.warnings());
    print(match input.format().sample() {
        SampleType::U8 => lines::<u8>(path, input, positions, sampling),
        SampleType::U16 => lines::<u16>(path, input, positions, sampling),
        _ => lines::<f32>(path, input, positions, sampling),
    }?)
}

fn lines<T: Sample>(path: &Path, input: Input, positions: &[[f64; 2]], sampling: Sampling) -> Result<String, Failure> {
    let sampling = input.adapt(sampling);
    let image = input.into_image::<T>().map_err(|error| Failure::of_files(error, path, path))?;
    let line = |&[x, y]: &[f64; 2]| {
        Ok(Vec::from_iter(sample(&image, x, y, sampling.clone())?.into_iter().map(without_noise)).join(" ") + "\n")
    };
    positions.iter().map(line).collect()
}

/// To 12 significant digits: more than any sample has, and fewer than would show `f64`'s own rounding.
fn without_noise(value: f64) -> String {
    format!("{value:.11e}").parse().unwrap_or(value).to_string()
}
