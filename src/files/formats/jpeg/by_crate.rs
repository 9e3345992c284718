//! The kinds that `libjpeg-turbo-rs` decodes for us, whole: progressive, arithmetic, lossless and 12-bit.

use std::collections::HashMap;

use libjpeg_turbo_rs::{DecodeLimits, DecodeWarning, Decoder, PixelFormat, ScalingFactor};

use super::frame::{Frame, Process};
use super::outline::Outline;
use super::planes::{Plane, Planes};
use super::segments::END;
use crate::files::decode::{Body, Pixels, SharedFile, all_of};
use crate::files::error::{Result, fail};
use crate::memory;

const COEFFICIENTS: usize = 64;

/// Twelve bits are scaled to sixteen.
pub(super) fn decode(file: &SharedFile, frame: &Frame, outline: &Outline, divisor: u32) -> Result<Body> {
    let mut bytes = all_of(&mut file.stream())?;
    if !outline.has_end {
        bytes.extend([0xff, END]);
    }
    if frame.bits == 12 {
        // The decoder's planes, its result and ours.
        memory::ensure(3 * u64::from(frame.size[0]) * u64::from(frame.size[1]) * frame.pixel_bytes() as u64)?;
        let image =
            libjpeg_turbo_rs::precision::decompress_12bit(&bytes).map_err(|error| format!("12-bit JPEG: {error}"))?;
        let widened = image.data.into_iter().map(|sample| ((sample as u32 * 65535 + 2047) / 4095) as u16);
        return Pixels::new(widened.collect(), frame.size, image.num_components).map(Body::Held);
    }
    let limits =
        DecodeLimits { max_width: 65_535, max_height: 65_535, max_pixels: u64::MAX, ..DecodeLimits::default() };
    let mut decoder = Decoder::new_with_limits(&bytes, limits)?;
    if divisor == 1 && frame.process != Process::Lossless {
        let (raw, warnings) = decoder.decode_raw_with_warnings()?;
        check(&warnings)?;
        let planes = raw.planes.into_iter().zip(raw.plane_widths).zip(&frame.components);
        let planes = planes.map(|((samples, stride), component)| {
            let ratios = [0, 1].map(|axis| [component.factors[axis], frame.finest_factors()[axis]]);
            Plane { samples, stride, top: 0, ratios }
        });
        return Ok(Body::Streamed(Box::new(Planes::new(planes.collect(), frame.size, frame.is_ycbcr))));
    }
    decoder.set_scale(ScalingFactor::try_new(1, divisor)?);
    let image = decoder.decode_image()?;
    check(&image.warnings)?;
    let channels = match image.pixel_format {
        PixelFormat::Grayscale => 1,
        PixelFormat::Rgb => 3,
        PixelFormat::Cmyk => 4,
        other => fail!(Unsupported: "JPEG pixels of the kind {other:?} are not supported"),
    };
    Pixels::new(image.data, [image.width as u32, image.height as u32], channels).map(Body::Held)
}

/// The crate reduces grey and colour, if no component is finer than the first.
pub(super) fn can_reduce(frame: &Frame) -> bool {
    let is_lossy_in_8_bits = frame.bits == 8 && frame.process != Process::Lossless;
    is_lossy_in_8_bits
        && matches!(frame.components.len(), 1 | 3)
        && frame.components[0].factors == frame.finest_factors()
}

/// Whether each coefficient of each component has come down to its last bit. A file that ends between two scans would
/// decode without complaint.
pub(super) fn has_all_scans(frame: &Frame, outline: &Outline) -> bool {
    let (mut done, is_progressive) =
        (HashMap::<u8, [bool; COEFFICIENTS]>::new(), frame.process == Process::Progressive);
    for scan in outline.scans() {
        let [_, ids @ .., first, last, bits] = &scan.contents[..] else { continue };
        let own = if is_progressive { usize::from(*first)..usize::from(*last) + 1 } else { 0..COEFFICIENTS };
        for &id in ids.iter().step_by(2).filter(|_| !is_progressive || bits & 15 == 0) {
            done.entry(id).or_insert([false; _]).get_mut(own.clone()).unwrap_or_default().fill(true);
        }
    }
    done.len() >= frame.components.len() && done.values().flatten().all(|&is_done| is_done)
}

/// Stray bytes between segments do no harm. Whatever else the decoder worked around has cost pixels.
fn check(warnings: &[DecodeWarning]) -> Result<()> {
    match warnings.iter().find(|warning| !matches!(warning, DecodeWarning::ExtraneousData { .. })) {
        Some(warning) => fail!("its JPEG data is damaged or cut short ({warning})"),
        None => Ok(()),
    }
}
