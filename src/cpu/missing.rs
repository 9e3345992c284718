//! Stores a job with missing samples. Its two sums are filtered one after the other as plain floats, and divided here.

use super::simd::Simd;
use crate::SampleType;
use crate::pixels::srgb::linear_to_srgb;
use crate::plan::{Missing, Plan};

/// Fills a row of the output. The sums are in the units of a float, and `values` is used up.
pub(super) fn store<S: Simd>(
    simd: S,
    plan: &Plan,
    missing: Missing,
    [values, weights]: [&mut [f32]; 2],
    row: &mut [u8],
) {
    let (colour, format) = (&plan.colour, plan.source.format);
    let (to, encodes) = (colour.target.full_scale(), colour.encodes);
    if encodes {
        for (index, (value, weight)) in values.iter_mut().zip(&*weights).enumerate() {
            let is_alpha = format.alpha.is_some_and(|(alpha, _)| index % format.channels == alpha);
            *value = if is_alpha { *value / weight } else { linear_to_srgb((*value / weight).into()) as f32 };
        }
    }
    simd.vectorize(
        #[inline(always)]
        move || {
            let results = values.iter().zip(&*weights).map(
                #[inline(always)]
                move |(&value, &weight)| (weight, if encodes { value } else { value / weight } * to),
            );
            let level = move |(share, result): (f32, f32)| {
                let level = missing.mark(share, result, (result + 0.5).floor().min(to).max(0.0));
                // Adding this leaves a whole number in the lowest bits, with no cast to keep the loop from vectorising.
                (level + (1 << 23) as f32).to_bits()
            };
            match colour.target {
                SampleType::U8 => row.iter_mut().zip(results).for_each(|(to, it)| *to = level(it) as u8),
                SampleType::U16 => {
                    row.as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(results)
                        .for_each(|(to, it)| *to = (level(it) as u16).to_ne_bytes());
                }
                SampleType::F32 => {
                    for (to, (share, result)) in row.as_chunks_mut().0.iter_mut().zip(results) {
                        *to = missing.mark(share, result, result).to_ne_bytes();
                    }
                }
            }
        },
    );
}
