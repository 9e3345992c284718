//! Trains the two sets of weights of `--method neural`. `docs/neural.md` says how to run it.

mod drawing;
mod network;
mod pairs;
mod planes;
mod quantize;
mod soap;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use fastrand::Rng;
use image::RgbImage;
use rayon::prelude::*;

use network::{Network, Weights};
use pairs::{DENOISE, LEAST_SIDE, PLAIN, Pair, Recipe};
use soap::Soap;

const USAGE: &str = "usage: examples/train/run PICTURES SEED OUTPUT_FOLDER [STEPS]";
const DEFAULT_STEPS: usize = 21_000;
/// A batch is always cut into so many parts, so that the weights do not depend on the number of cores.
const PARTS: usize = 2;
const PATCHES_PER_PART: usize = 6;
/// The rate rises towards this during the warm-up, and falls to zero by the last step.
const LEARNING_RATE: f32 = 0.003;
const WARM_UP_STEPS: f32 = 200.0;
const MOST_PAIRS: usize = 2000;

fn read_photos(folder: &Path) -> Result<Vec<RgbImage>, Box<dyn Error>> {
    let entries = folder.read_dir().map_err(|error| format!("cannot list {}: {error}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<PathBuf>>>()?;
    paths.retain(|path| image::ImageFormat::from_path(path).is_ok());
    paths.sort();
    let mut photos = Vec::new();
    for path in paths {
        let photo = image::open(&path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if photo.width().min(photo.height()) < LEAST_SIDE {
            return Err(format!("{} has a side of less than {LEAST_SIDE} pixels", path.display()).into());
        }
        photos.push(photo.into_rgb8());
    }
    if photos.is_empty() {
        return Err(format!("{} holds no PNG or JPEG pictures", folder.display()).into());
    }
    Ok(photos)
}

/// The summed loss and gradient of one part of a batch.
fn learn_part(network: &mut Network, weights: &Weights, pairs: &[Pair], rng: &mut Rng) -> (f32, Weights) {
    let mut gradient: Weights = weights.iter().map(|layer| layer * 0.0).collect();
    let mut loss = 0.0;
    for _ in 0..PATCHES_PER_PART {
        loss += network.learn(weights, &pairs[rng.usize(..pairs.len())].patch(rng), &mut gradient);
    }
    (loss, gradient)
}

fn train(weights: &mut Weights, pairs: &[Pair], steps: usize, rng: &mut Rng) {
    let mut optimisers: Vec<Soap> = weights.iter().map(Soap::new).collect();
    let mut parts: Vec<_> = (0..PARTS).map(|_| (Network::new(), rng.fork())).collect();
    let (start, steps_per_report, mut loss) = (Instant::now(), steps.div_ceil(10), 0.0);
    for step in 1..=steps {
        let results: Vec<_> =
            parts.par_iter_mut().map(|(network, rng)| learn_part(network, weights, pairs, rng)).collect();
        let rate = LEARNING_RATE * (step as f32 / WARM_UP_STEPS).min(1.0 - (step - 1) as f32 / steps as f32);
        weights.par_iter_mut().zip(&mut optimisers).enumerate().for_each(|(index, (layer, optimiser))| {
            optimiser.step(layer, &results.iter().map(|(_, gradient)| &gradient[index]).sum(), rate);
        });
        loss += results.iter().map(|(loss, _)| loss).sum::<f32>();
        if step % steps_per_report == 0 {
            let mean = std::mem::take(&mut loss) / (steps_per_report * PARTS * PATCHES_PER_PART) as f32;
            eprintln!("step {step} of {steps}: loss {mean:.4} after {} s", start.elapsed().as_secs());
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (pictures, seed, output, steps) = match &arguments[..] {
        [pictures, seed, output] => (pictures, seed, Path::new(output), DEFAULT_STEPS),
        [pictures, seed, output, steps] => (pictures, seed, Path::new(output), steps.parse().map_err(|_| USAGE)?),
        _ => return Err(USAGE.into()),
    };
    let seed: u64 = seed.parse().map_err(|_| USAGE)?;
    let photos = read_photos(Path::new(pictures))?;
    std::fs::create_dir_all(output)?;

    let make = |name: &str, mut weights: Weights, recipe: &Recipe, steps: usize, rng: &mut Rng| {
        let pairs = Pair::many((steps / 10).clamp(1, MOST_PAIRS), &photos, recipe, rng);
        train(&mut weights, &pairs, steps, rng);
        let (path, file) = (output.join(name), quantize::quantize(&weights, &pairs, rng)?);
        std::fs::write(&path, &file)?;
        eprintln!("wrote {}", path.display());
        Ok::<_, Box<dyn Error>>(file)
    };
    let mut rng = Rng::with_seed(seed);
    let plain = make("plain.i16", network::initial_weights(&mut rng), &PLAIN, steps, &mut rng)?;
    // The second set goes on from the first one's file, and so needs fewer steps.
    make("denoise.i16", quantize::dequantize(&plain), &DENOISE, steps / 4, &mut Rng::with_seed(!seed))?;
    Ok(())
}

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
