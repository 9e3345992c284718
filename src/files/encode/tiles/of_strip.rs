//! Tiles that are as high as a strip. Its own worker cuts them, and no rows have to be kept.

use super::rows::{append_padded, rows_in};
use crate::Rect;
use crate::files::encode::encoder::{Encoded, Encoder};
use crate::files::encode::target::PageTarget;
use crate::files::error::Result;
use crate::memory::with_capacity;

/// Takes a strip in the [working sample type](PageTarget::working_sample). It gives its tiles from the left, each followed by
/// its mask.
pub(crate) fn encode_tile_row(
    encoder: &dyn Encoder,
    target: &PageTarget,
    tile: [u32; 2],
    strip: &[u8],
) -> Result<Encoded> {
    let converted = if target.stores_unchanged() { None } else { Some(target.stored(strip, Vec::new())?) };
    let (samples, is_valid) = converted.as_ref().map_or((strip, None), |it| (&it.samples, it.is_valid.as_deref()));
    let whole = Rect::new(0, 0, target.size[0], (samples.len() / target.row_bytes()) as u32);
    let padded_pixels = whole.width.next_multiple_of(tile[0]) as usize * tile[1] as usize;
    let (mut bytes, mut parts) = (with_capacity(padded_pixels * target.pixel_bytes())?, Vec::new());
    for x in whole.columns().step_by(tile[0] as usize) {
        let rect = Rect { x, width: tile[0].min(whole.width - x), ..whole };
        // A tile that is not compressed stays where it was cut to.
        let mut append = |plane, encode: &dyn Fn(&[u8]) -> Result<Encoded>| -> Result<()> {
            let start = bytes.len();
            append_padded(rows_in(plane, whole, rect), rect.size(), tile, &mut bytes)?;
            let encoded = encode(&bytes[start..])?;
            if let Some(encoded) = encoded.bytes {
                bytes.truncate(start);
                bytes.extend(encoded);
            }
            parts.extend(encoded.parts);
            Ok(())
        };
        append(samples, &|tile| encoder.encode(target, 0, tile))?;
        if let Some(is_valid) = is_valid {
            append(is_valid, &|tile| encoder.encode_mask(target, tile))?;
        }
    }
    Ok(Encoded { bytes: Some(bytes), parts })
}
