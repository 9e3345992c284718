//! Downscales a picture that exists only as a formula, and is far larger than memory.
//!
//! `cargo run --release --example larger_than_memory -- rings.png 200000` makes 40 gigapixels.

use wgpu_resample::files::Output;
use wgpu_resample::{Method, PixelFormat, Rect, Resampler, Resize, SampleType, Source, SourceResult};

/// A zone plate: rings that get finer towards the edge. A good downscale turns the finest into plain grey.
struct Rings {
    side: u32,
}

impl Source for Rings {
    fn size(&self) -> (u32, u32) {
        (self.side, self.side)
    }

    fn format(&self) -> PixelFormat {
        PixelFormat::new(SampleType::U8, 1)
    }

    // Called from several threads, each time for the few megabytes that a part of the result needs.
    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        // A whole turn of the phase is 2³², so that it wraps by itself.
        let phase =
            |at: u32| ((f64::from(at) / f64::from(self.side) - 0.5).powi(2) * 1e3 * 2f64.powi(32)) as u64 as u32;
        let columns: Vec<_> = (rect.x..rect.x + rect.width).map(phase).collect();
        for (y, row) in (rect.y..).zip(bytes.chunks_exact_mut(columns.len())) {
            let vertical = phase(y);
            for (pixel, horizontal) in row.iter_mut().zip(&columns) {
                *pixel = if horizontal.wrapping_add(vertical) >> 31 == 0 { 224 } else { 32 };
            }
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().unwrap_or("rings.png".into());
    let side = arguments.next().map_or(Ok(200_000), |side| side.parse())?;
    let thumbnail = Resize::to(800, 800).sampling(Method::Lanczos3);
    Output::new(&path).write_from(&mut Resampler::new(), &Rings { side }, &thumbnail)?;
    println!("{path} shows {:.1} gigapixels", f64::from(side).powi(2) / 1e9);
    Ok(())
}
