//! Missing samples take no part: a result is `Σ w·x·valid / Σ w·valid` where the divisor is large enough.

use crate::{Error, Result, SampleType};

/// Lets a share that is exactly the least one pass, however its sum was rounded.
const SHARE_TOLERANCE: f32 = 2e-6;

#[derive(Clone, Copy)]
pub(crate) struct Missing {
    /// What marks a missing sample in the source, and in the target. NaN stands for any NaN.
    pub markers: [f32; 2],
    /// A result is missing unless the valid taps have this share of the weight.
    pub least_share: f32,
    /// What a valid result becomes if it would be the target's marker: from below it, and from above.
    pub neighbours: [f32; 2],
}

/// One of the two sums, where they are made one after the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sum {
    /// Of the valid samples, with zero for the others.
    Values,
    /// Of full intensity for each valid sample.
    Weights,
}

impl Missing {
    pub fn new(marker: f32, min_valid: f32, source: SampleType, target: SampleType) -> Result<Self> {
        let full = [source, target].map(SampleType::full_scale);
        if source != SampleType::F32 && !(marker.fract() == 0.0 && (0.0..=full[0]).contains(&marker)) {
            let reason = format!("the samples are whole numbers from 0 to {}", full[0]);
            return Err(Error::invalid("no-data value", marker, reason));
        }
        let (written, neighbours) = match target {
            SampleType::F32 if source != target => (f32::NAN, [0.0; 2]),
            // A GPU may take the floats next to zero for zero.
            SampleType::F32 if marker == 0.0 => (marker, [-f32::MIN_POSITIVE, f32::MIN_POSITIVE]),
            SampleType::F32 if marker.abs() >= f32::MAX => (marker, [f32::MAX.next_down().copysign(marker); 2]),
            SampleType::F32 => (marker, [marker.next_down(), marker.next_up()]),
            _ => {
                let level = f32::from((marker * (full[1] / full[0]) + 0.5).min(full[1]) as u16);
                (level, [(level - 1.0).abs(), if level < full[1] { level + 1.0 } else { level - 1.0 }])
            }
        };
        Ok(Self {
            markers: [marker, written],
            least_share: (min_valid - SHARE_TOLERANCE).max(SHARE_TOLERANCE),
            neighbours,
        })
    }

    #[inline(always)]
    pub fn is_valid(marker: f32, sample: f32) -> bool {
        (sample != marker) & !(sample.is_nan() & marker.is_nan())
    }

    /// The target's sample, from a result in its units that is still `unrounded`, and as it would be stored.
    #[inline(always)]
    pub fn mark(&self, share: f32, unrounded: f32, rounded: f32) -> f32 {
        // By a mask, since a choice between two fields is compiled as a load for each lane.
        let ([below, above], is_below) = (self.neighbours, u32::from(unrounded < self.markers[1]).wrapping_neg());
        let neighbour = f32::from_bits(below.to_bits() & is_below | above.to_bits() & !is_below);
        let valid = if rounded == self.markers[1] { neighbour } else { rounded };
        if share >= self.least_share { valid } else { self.markers[1] }
    }
}
