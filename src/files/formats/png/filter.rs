//! The filters of a row, which store each byte as its difference from a prediction.

use crate::files::error::{Result, fail};

pub(super) const NONE: u8 = 0;
pub(super) const SUB: u8 = 1;
pub(super) const UP: u8 = 2;
const AVERAGE: u8 = 3;
pub(super) const PAETH: u8 = 4;

/// Appends the kind, and the row as that filter makes it.
pub(super) fn filter(kind: u8, row: &[u8], above: &[u8], pixel_bytes: usize, out: &mut Vec<u8>) {
    let mut subtract =
        |row: &[u8], prediction: &[u8]| out.extend(row.iter().zip(prediction).map(|(a, b)| a.wrapping_sub(*b)));
    subtract(&[kind], &[0]);
    match kind {
        SUB => {
            subtract(&row[..pixel_bytes], &[0; 8]);
            subtract(&row[pixel_bytes..], row);
        }
        UP => subtract(row, above),
        PAETH => {
            subtract(&row[..pixel_bytes], above);
            let neighbours = row.iter().zip(&above[pixel_bytes..]).zip(above);
            out.extend(
                row[pixel_bytes..]
                    .iter()
                    .zip(neighbours)
                    .map(|(value, ((&left, &up), &corner))| value.wrapping_sub(paeth(left, up, corner))),
            );
        }
        _ => out.extend(row),
    }
}

/// `above` is the row before, or zeros.
pub(super) fn unfilter(kind: u8, row: &mut [u8], above: &[u8], pixel_bytes: usize) -> Result<()> {
    let by_pixel = match pixel_bytes {
        1 => unfilter_pixels::<1>,
        2 => unfilter_pixels::<2>,
        3 => unfilter_pixels::<3>,
        4 => unfilter_pixels::<4>,
        6 => unfilter_pixels::<6>,
        _ => unfilter_pixels::<8>,
    };
    match kind {
        NONE => {}
        UP => row.iter_mut().zip(above).for_each(|(byte, above)| *byte = byte.wrapping_add(*above)),
        SUB | AVERAGE | PAETH => by_pixel(kind, row, above),
        _ => fail!("its pixels are damaged: a row has the unknown filter {kind}"),
    }
    Ok(())
}

fn unfilter_pixels<const BYTES: usize>(kind: u8, row: &mut [u8], above: &[u8]) {
    match kind {
        SUB => add_predictions::<BYTES>(row, above, |left, _, _| left),
        AVERAGE => add_predictions::<BYTES>(row, above, |left, above, _| left.midpoint(above)),
        _ => add_predictions::<BYTES>(row, above, paeth),
    }
}

/// With the pixel to the left in registers, none waits for the one before to be stored.
#[inline(always)]
fn add_predictions<const BYTES: usize>(row: &mut [u8], above: &[u8], predict: impl Fn(u8, u8, u8) -> u8) {
    let (mut left, mut corner) = ([0; BYTES], [0; BYTES]);
    for (pixel, above) in row.as_chunks_mut::<BYTES>().0.iter_mut().zip(above.as_chunks::<BYTES>().0) {
        left = std::array::from_fn(|at| pixel[at].wrapping_add(predict(left[at], above[at], corner[at])));
        (*pixel, corner) = (left, *above);
    }
}

/// The one of the three that is nearest to `left + above − corner`, found without the three distances.
#[inline(always)]
fn paeth(left: u8, above: u8, corner: u8) -> u8 {
    let (low, high) = (left.min(above), left.max(above));
    let threshold = 3 * i16::from(corner) - i16::from(left) - i16::from(above);
    let nearer = std::hint::select_unpredictable(i16::from(high) <= threshold, low, corner);
    std::hint::select_unpredictable(threshold <= i16::from(low), high, nearer)
}
