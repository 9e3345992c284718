//! Whether a JPEG has all its pixels.

use std::collections::HashMap;

use libjpeg_turbo_rs::DecodeWarning;

use super::segments::{MarkerSegment, SCAN};
use crate::files::error::{Result, fail};

const COEFFICIENTS: usize = 64;

/// Whether each coefficient of each of its `components` has come down to its last bit. A file that ends between two scans
/// would decode without complaint.
pub(super) fn are_complete(segments: &[MarkerSegment<'_>], components: usize, is_progressive: bool) -> bool {
    let mut done = HashMap::<u8, [bool; COEFFICIENTS]>::new();
    for (_, header) in segments.iter().filter(|(marker, _)| *marker == SCAN) {
        let [_, ids @ .., first, last, bits] = header else { continue };
        let own = if is_progressive { usize::from(*first)..usize::from(*last) + 1 } else { 0..COEFFICIENTS };
        for &id in ids.iter().step_by(2).filter(|_| !is_progressive || bits & 15 == 0) {
            done.entry(id).or_insert([false; _]).get_mut(own.clone()).unwrap_or_default().fill(true);
        }
    }
    done.len() >= components && done.values().flatten().all(|&is_done| is_done)
}

/// Stray bytes between segments do no harm. Whatever else the decoder worked around has cost pixels.
pub(super) fn check(warnings: &[DecodeWarning]) -> Result<()> {
    match warnings.iter().find(|warning| !matches!(warning, DecodeWarning::ExtraneousData { .. })) {
        Some(warning) => fail!("its JPEG data is damaged or cut short ({warning})"),
        None => Ok(()),
    }
}
