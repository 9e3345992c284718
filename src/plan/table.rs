//! The weights of a run of output pixels, in the form that both backends read.

use std::ops::Range;

use super::Axis;
use crate::Result;
use crate::error::{reserve, with_capacity, zeroed};

pub(crate) struct Table {
    /// The indices that the pixels read.
    pub span: Range<i64>,
    /// Each pixel's first tap, counted from the start of the span.
    pub first: Vec<u32>,
    /// Each pixel's row of `words`. Pixels whose weights repeat share one.
    pub row: Vec<u32>,
    /// A word is one `f32` weight, or two `i16` with the earlier in the low half.
    pub words: Vec<u32>,
    pub words_per_row: usize,
}

impl Table {
    pub fn new(axis: &Axis, outputs: Range<u32>) -> Result<Self> {
        let (span, count, period) = (axis.span(outputs.clone()), outputs.len(), axis.period());
        let words_per_row = if axis.weight_bits.is_some() { axis.taps.div_ceil(2) } else { axis.taps };
        let (mut first, mut row, mut words) = (with_capacity(count)?, with_capacity(count)?, Vec::new());
        let (mut unfolded, mut weights, mut units) =
            (with_capacity(axis.unmapped_taps())?, zeroed(axis.taps)?, with_capacity(axis.taps + 1)?);
        let (mut inside_run, mut rows) = (0, 0);
        for (output, at) in axis.positions(outputs) {
            let (tap, inside) = axis.first_tap(output, at);
            first.push((tap - span.start) as u32);
            inside_run = if inside { inside_run + 1 } else { 0 };
            if inside_run > period {
                row.push(row[row.len() - period]);
                continue;
            }
            if axis.taps == 1 && rows > 0 {
                row.push(0);
                continue;
            }
            row.push(rows);
            rows += 1;
            reserve(&mut words, words_per_row)?;
            axis.weigh(output, at, &mut unfolded, &mut weights);
            if let Some(bits) = axis.weight_bits {
                quantize(&weights, bits, &mut units);
                debug_assert!(units.iter().all(|&unit| i16::try_from(unit).is_ok()));
                units.resize(2 * words_per_row, 0);
                words.extend(units.chunks_exact(2).map(|pair| pair[0] as u32 & 0xffff | (pair[1] as u32) << 16));
            } else {
                words.extend(weights.iter().map(|&weight| (weight as f32).to_bits()));
            }
        }
        Ok(Self { span, first, row, words, words_per_row })
    }

    pub fn weights(&self, pixel: usize) -> &[u32] {
        &self.words[self.row[pixel] as usize * self.words_per_row..][..self.words_per_row]
    }
}

/// Whole numbers of `2^-bits` that sum to exactly one, so that flat stays flat.
fn quantize(weights: &[f64], bits: u32, units: &mut Vec<i32>) {
    /// Up to here the best rounding is searched for. Longer rows have precision to spare.
    const SHORT: usize = 32;
    let one = f64::from(1u32 << bits);
    let round = |value: f64| (value + 0.5f64.copysign(value)) as i32;
    units.clear();
    if weights.len() > SHORT {
        let (mut exact, mut given) = (0.0, 0);
        units.extend(weights.iter().map(|weight| {
            exact += weight * one;
            let before = std::mem::replace(&mut given, round(exact));
            given - before
        }));
    } else {
        units.extend(weights.iter().map(|weight| round(weight * one)));
    }
    let missing = (1 << bits) - units.iter().sum::<i32>();
    for _ in 0..missing.abs() {
        let shortfall = |tap: usize| (weights[tap] * one - f64::from(units[tap])) * f64::from(missing);
        let neediest = (1..units.len()).fold(0, |best, tap| if shortfall(tap) > shortfall(best) { tap } else { best });
        units[neediest] += missing.signum();
    }
}
