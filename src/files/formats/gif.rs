//! GIF, of which the first frame is read.

use image::codecs::gif::GifDecoder;
use image::{AnimationDecoder, ImageDecoder};

use crate::files::decode::{Limit, Picture, Pixels, Stream};
use crate::files::error::{Result, fail};
use crate::files::memory;

pub(crate) fn read(input: &mut dyn Stream, limit: Limit) -> Result<Picture> {
    let mut decoder = GifDecoder::new(input)?;
    let size = limit.check(<[u32; 2]>::from(decoder.dimensions()).map(u64::from), 4)?;
    // A frame has a size of its own, and the decoder holds three pictures at once.
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(limit.0.saturating_mul(3));
    // Its own limit then turns a frame that is larger than the picture into an error, if there is no room for it.
    let needed = 13 * u64::from(size[0]) * u64::from(size[1]);
    memory::ensure(needed)?;
    limits.max_alloc = limits.max_alloc.filter(|&all| memory::ensure(all).is_ok()).or(Some(needed + (16 << 20)));
    decoder.set_limits(limits)?;
    let profile = decoder.icc_profile()?;
    let mut frames = decoder.into_frames();
    let Some(first) = frames.next() else { fail!("it has no picture") };
    let mut samples = first?.into_buffer().into_raw();
    let is_opaque = samples.chunks_exact(4).all(|pixel| pixel[3] == 255);
    for pixel in (0..samples.len() / 4).filter(|_| is_opaque) {
        samples.copy_within(4 * pixel..4 * pixel + 3, 3 * pixel);
    }
    let mut picture = Picture::new(Pixels::new(samples, size, 4 - usize::from(is_opaque))?);
    picture.metadata.profile = profile;
    memory::ensure(needed / 13 * 9)?;
    picture.warn_of_more_pictures(frames.next().is_some());
    Ok(picture)
}
