//! Draws the manual's sample picture, a Julia set, and prints it as a PPM. `docs/images/make` uses it.

use std::io::Write;

use wgpu_resample::{Image, Method, Resize, Sampling, resample};

const SIZE: [u32; 2] = [384, 256];
const OVERSAMPLING: u32 = 6;

fn colour(mut x: f32, mut y: f32) -> [u8; 3] {
    let mut steps = 0.0;
    while x * x + y * y < 256.0 && steps < 120.0 {
        (x, y, steps) = (x * x - y * y - 0.77, 2.0 * x * y + 0.18, steps + 1.0);
    }
    let smooth = steps + 1.0 - (x * x + y * y).max(256.0).log2().log2();
    [3.0, 3.6, 4.2].map(|phase| (127.5 + 127.5 * (phase + 0.14 * smooth).cos()) as u8)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [width, height] = SIZE.map(|side| side * OVERSAMPLING);
    let place = |index: u32, side: u32| (index as f32 - side as f32 / 2.0) * 2.4 / width as f32;
    let samples = (0..width * height).flat_map(|i| colour(place(i % width, width), place(i / width, height)));
    let reduce = Resize::to(SIZE[0], SIZE[1]).sampling(Sampling::from(Method::Mitchell).linear(true));
    let picture = resample(&Image::from_vec(samples.collect(), width, height, 3)?, &reduce)?;
    let mut out = std::io::stdout().lock();
    write!(out, "P6\n{} {}\n255\n", SIZE[0], SIZE[1])?;
    Ok(out.write_all(picture.as_slice())?)
}
