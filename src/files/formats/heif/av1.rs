//! AV1, by the Rust port of dav1d.

use oxideav_heif::{Chroma, Colr, ImageNode};
use re_rav1d::pixel::YUVRange;
use re_rav1d::{Decoder, Error, PixelLayout, Settings};

use super::compose::{Decoded, frame};
use crate::files::decode::{OpenedFile, Picture};
use crate::files::error::{Result, fail};

/// A small picture does not repay starting threads, and one picture cannot keep many busy.
const PIXELS_PER_THREAD: u64 = 500_000;
const MAX_THREADS: usize = 16;

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    super::read::read(file, decode)
}

fn decode(node: &ImageNode, data: &[u8], most_pixels: u64, threads: usize) -> Result<Decoded> {
    if node.properties.av1c().is_none() {
        fail!(Unsupported: "its picture is not coded as AV1");
    } else if data.is_empty() {
        fail!("its picture has no data");
    }
    let mut settings = Settings::new();
    settings.set_n_threads(threads.min((most_pixels / PIXELS_PER_THREAD) as usize).clamp(1, MAX_THREADS) as u32);
    settings.set_max_frame_delay(1);
    settings.set_all_layers(false);
    settings.set_frame_size_limit(most_pixels.try_into().unwrap_or(u32::MAX));
    let damaged = |_| "its AV1 data is damaged or cut short";
    let mut decoder = Decoder::with_settings(&settings).map_err(damaged)?;
    let sent = decoder.send_data(data.to_vec(), None, None, None);
    sent.or_else(|error| if error == Error::Again { Ok(()) } else { Err(error) }).map_err(damaged)?;
    let picture = decoder.get_picture().or_else(|_| decoder.get_picture()).map_err(damaged)?;
    let chroma = match picture.pixel_layout() {
        PixelLayout::I400 => Chroma::Mono,
        PixelLayout::I420 => Chroma::Yuv420,
        PixelLayout::I422 => Chroma::Yuv422,
        PixelLayout::I444 => Chroma::Yuv444,
    };
    let bits = picture.bits_per_component().map_or(8, |bits| bits.0 as u8);
    let plane = |index: usize| (picture.stride(index.into()) as usize, picture.plane(index.into()).to_vec());
    let colour = Colr::Nclx {
        primaries: picture.color_primaries() as u16,
        transfer: picture.transfer_characteristic() as u16,
        matrix: picture.matrix_coefficients() as u16,
        full_range: picture.color_range() == YUVRange::Full,
    };
    Ok((frame([picture.width(), picture.height()], chroma, bits, plane)?, colour))
}
