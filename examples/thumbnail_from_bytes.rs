//! A server's handler: the bytes of an upload become those of a thumbnail, within a deadline and with no file.
//!
//! `cargo run --example thumbnail_from_bytes [PICTURE]`

use std::time::{Duration, Instant};

use wgpu_resample::files::{Error, Format, Input, Output};
use wgpu_resample::{Cancellation, Resampler, Resize};

fn thumbnail(upload: &[u8], patience: Duration) -> Result<Vec<u8>, Error> {
    let deadline = Instant::now() + patience;
    let cancellation = Cancellation::when(move || Instant::now() >= deadline);
    let resize = Resize::thumbnail(256, 256);
    let options = Input::options().max_bytes(256 << 20).reduce_for(&resize).cancellation(&cancellation);
    let input = options.read_bytes(upload)?;

    let mut resampler = Resampler::new();
    resampler.set_cancellation(Some(&cancellation));
    let (jpeg, _) = Output::of_format(Format::Jpeg).quality(80).strip(true).to_vec(&mut resampler, &input, &resize)?;
    Ok(jpeg)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let upload = std::fs::read(std::env::args().nth(1).unwrap_or("docs/images/sample.png".into()))?;
    for patience in [Duration::from_secs(10), Duration::ZERO] {
        match thumbnail(&upload, patience) {
            Ok(jpeg) => println!("Within {patience:?}: {} bytes became {}.", upload.len(), jpeg.len()),
            Err(Error::Cancelled { .. }) => println!("Within {patience:?}: it took too long."),
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
