//! HEVC's sample adaptive offset (H.265, 8.7.3), in loops that vectorise. The crate's own takes a third of its time,
//! because it asks at each sample whether it may be filtered. This one is for pictures where all may.

use std::ops::Range;

use heifer_hevc_dec::recon::Frame;
use heifer_hevc_dec::syntax::{Picture, SaoParams};

/// A sample and its offset must fit an `i16`.
pub(super) const MAX_BITS: u8 = 12;
const BAND_OFFSET: u8 = 1;
const EDGE_OFFSET: u8 = 2;

/// `frame` has been deblocked.
pub(super) fn apply(frame: &mut Frame, picture: &Picture<'_>) {
    let (side, columns) = (picture.sps.ctb_size() as usize, picture.layout.width as usize);
    let (horizontal, vertical) = picture.sps.chroma_subsampling();
    for (plane, samples) in frame.planes.iter_mut().enumerate().filter(|(_, samples)| !samples.is_empty()) {
        let (width, bits) = (frame.widths[plane] as usize, frame.bit_depth[plane.min(1)]);
        let block = if plane == 0 { [side; 2] } else { [side / horizontal as usize, side / vertical as usize] };
        // The row before this one and this one, as they were before their offsets.
        let [mut above, mut own] = [vec![0; width], vec![0; width]];
        for y in 0..frame.heights[plane] as usize {
            let (row, below) = samples[y * width..].split_at_mut(width);
            std::mem::swap(&mut above, &mut own);
            own.copy_from_slice(row);
            let neighbours = (y > 0 && !below.is_empty()).then(|| [&above[..], &below[..width]]);
            for (column, parameters) in picture.sao[y / block[1] * columns..][..columns].iter().enumerate() {
                let span = column * block[0]..width.min((column + 1) * block[0]);
                match parameters.type_idx[plane] {
                    BAND_OFFSET => offset_bands(&mut row[span], parameters, plane, bits),
                    EDGE_OFFSET => offset_edges(row, span, (&own, neighbours), parameters, plane, bits),
                    _ => {}
                }
            }
        }
    }
}

fn offset_bands(samples: &mut [u16], parameters: &SaoParams, plane: usize, bits: u8) {
    for sample in samples {
        let band = (*sample >> (bits - 5)).wrapping_sub(parameters.band_position[plane].into()) % 32;
        *sample = with_offset(*sample, band as i16, [0, 1, 2, 3], parameters.offsets[plane], bits);
    }
}

/// Compares each sample with its two neighbours along one direction. It stays as it is if one lies outside the picture.
fn offset_edges(
    row: &mut [u16],
    span: Range<usize>,
    (own, neighbours): (&[u16], Option<[&[u16]; 2]>),
    parameters: &SaoParams,
    plane: usize,
    bits: u8,
) {
    let Range { start, end } = span;
    let inner = start.max(1)..end.min(row.len() - 1);
    let (span, first, second) = match (parameters.eo_class[plane], neighbours) {
        (0, _) => (inner.clone(), &own[inner.start - 1..], &own[inner.start + 1..]),
        (_, None) => return,
        (1, Some([above, below])) => (start..end, &above[start..], &below[start..]),
        (2, Some([above, below])) => (inner.clone(), &above[inner.start - 1..], &below[inner.start + 1..]),
        (_, Some([above, below])) => (inner.clone(), &above[inner.start + 1..], &below[inner.start - 1..]),
    };
    let offsets = parameters.offsets[plane];
    for (sample, (&first, &second)) in row[span].iter_mut().zip(first.iter().zip(second)) {
        let sign = |other: u16| i16::from(*sample > other) - i16::from(*sample < other);
        *sample = with_offset(*sample, sign(first) + sign(second), [-2, -1, 1, 2], offsets, bits);
    }
}

/// Adds the offset of its category, if that has one.
#[inline(always)]
fn with_offset(sample: u16, category: i16, categories: [i16; 4], offsets: [i16; 4], bits: u8) -> u16 {
    let offset: i16 = (0..4).map(|index| if category == categories[index] { offsets[index] } else { 0 }).sum();
    (sample as i16 + offset).clamp(0, (1 << bits) - 1) as u16
}
