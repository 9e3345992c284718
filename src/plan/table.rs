//! The weights of a run of output pixels, in the form that both backends read.

use std::ops::Range;

use super::axis::Axis;
use super::weight_stream::{RunningRounding, WeightStream, round};
use crate::Result;
use crate::memory::{reserve, with_capacity, zeroed};

/// The weights of a longer filter are never all held as `f64`.
const STREAMED_TAPS: usize = 1 << 16;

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
    pub taps: usize,
    pub is_fixed: bool,
    /// As [`Axis::antiring_tap`].
    pub antiring_tap: Option<usize>,
}

impl Table {
    pub fn new(axis: &Axis, outputs: Range<u32>) -> Result<Self> {
        let (span, count, period) = (axis.span(outputs.clone()), outputs.len(), axis.period());
        let words_per_row = if axis.weight_bits.is_some() { axis.taps.div_ceil(2) } else { axis.taps };
        let (mut first, mut row, mut words) = (with_capacity(count)?, with_capacity(count)?, Vec::new());
        let is_streamed = axis.filter.taps > STREAMED_TAPS;
        let (mut unmapped, mut units) = (Vec::new(), Vec::new());
        let mut weights = zeroed(if is_streamed { 0 } else { axis.taps })?;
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
            if is_streamed {
                append_streamed(axis, output, &mut words);
                continue;
            }
            axis.fill_weights(output, at, &mut unmapped, &mut weights);
            if let Some(bits) = axis.weight_bits {
                quantize(&weights, bits, &mut units);
                debug_assert!(units.iter().all(|&unit| i16::try_from(unit).is_ok()));
                units.resize(2 * words_per_row, 0);
                words.extend(units.chunks_exact(2).map(|pair| pair[0] as u32 & 0xffff | (pair[1] as u32) << 16));
            } else {
                words.extend(weights.iter().map(|&weight| (weight as f32).to_bits()));
            }
        }
        let (is_fixed, antiring_tap) = (axis.weight_bits.is_some(), axis.antiring_tap());
        Ok(Self { span, first, row, words, words_per_row, taps: axis.taps, is_fixed, antiring_tap })
    }

    /// The weights of some pixels, for a source that has only their taps, one pixel's after another's.
    pub fn packed(&self, pixels: Range<usize>) -> Result<Self> {
        let (mut first, mut row) = (with_capacity(pixels.len())?, with_capacity(pixels.len())?);
        first.extend((0..pixels.len()).map(|pixel| (pixel * self.taps) as u32));
        let rows = &self.row[pixels];
        let (least, most) = (rows.iter().min().map_or(0, |&it| it), rows.iter().max().map_or(0, |&it| it));
        row.extend(rows.iter().map(|row| row - least));
        let used = &self.words[least as usize * self.words_per_row..(most as usize + 1) * self.words_per_row];
        let mut words = with_capacity(used.len())?;
        words.extend_from_slice(used);
        Ok(Self { span: 0..(first.len() * self.taps) as i64, first, row, words, ..*self })
    }

    pub fn weights(&self, pixel: usize) -> &[u32] {
        &self.words[self.row[pixel] as usize * self.words_per_row..][..self.words_per_row]
    }

    /// One weight in a word of its own: an `i32` in fixed point, else an `f32`.
    pub fn weight(&self, pixel: usize, tap: usize) -> u32 {
        let words = self.weights(pixel);
        if self.is_fixed { (words[tap / 2] >> (16 * (tap % 2))) as i16 as u32 } else { words[tap] }
    }
}

fn append_streamed(axis: &Axis, output: u32, words: &mut Vec<u32>) {
    let mut stream = WeightStream::new(axis, output);
    let mut weights = stream.take(axis, axis.taps);
    while let Some(weight) = weights.next() {
        words.push(match axis.weight_bits {
            Some(_) => weight & 0xffff | weights.next().unwrap_or(0) << 16,
            None => weight,
        });
    }
}

/// Whole numbers of `2^-bits` that sum to exactly one, so that flat stays flat.
fn quantize(weights: &[f64], bits: u32, units: &mut Vec<i32>) {
    /// Up to here the best rounding is searched for. Longer rows have precision to spare.
    const SHORT: usize = 32;
    let one = f64::from(1u32 << bits);
    units.clear();
    if weights.len() > SHORT {
        let mut rounding = RunningRounding::default();
        units.extend(weights.iter().map(|&weight| rounding.next(weight, bits)));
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

#[cfg(test)]
mod tests {
    use super::super::job::{Plan, PlanKind};
    use super::*;
    use crate::options::Request;
    use crate::pixels::Layout;
    use crate::{Edge, Method, PixelFormat, Resize, SampleType, Sampling};

    fn axis(from: u32, to: u32, sampling: Sampling) -> Axis {
        let source = Layout::new(from, 1, PixelFormat::new(SampleType::U8, 1)).unwrap();
        let plan = Plan::new(&Request::Resize(Resize::to(to, 1).sampling(sampling)), source, SampleType::U8).unwrap();
        let PlanKind::Resize(resize) = plan.kind else { unreachable!() };
        resize.axes.into_iter().next().unwrap()
    }

    #[test]
    fn doubling_has_the_catmull_rom_weights_of_a_quarter() {
        let table = Table::new(&axis(10, 20, Sampling::new()), 9..10).unwrap();
        assert_eq!(
            (table.span.clone(), [0, 1, 2, 3].map(|tap| table.weight(0, tap) as i32)),
            (3..7, [-1152, 14208, 3712, -384])
        );
    }

    #[test]
    fn a_stream_has_the_weights_of_a_table() {
        let mut rng = fastrand::Rng::with_seed(2);
        for turn in 0..600 {
            let method = [Method::Bilinear, Method::Bicubic, Method::Lanczos4, Method::Area][turn % 4];
            let sampling = Sampling::from(method).edge(Edge::ALL[rng.usize(..Edge::ALL.len())]).linear(rng.bool());
            let to = rng.u32(1..12);
            let (axis, pixel) = (axis(to * 40 + rng.u32(..900), to, sampling), rng.u32(..to));
            let (table, mut stream) = (Table::new(&axis, pixel..pixel + 1).unwrap(), WeightStream::new(&axis, pixel));
            let split = rng.usize(..axis.taps);
            let mut streamed = Vec::from_iter(stream.take(&axis, split));
            streamed.extend(stream.take(&axis, axis.taps - split));
            assert_eq!(streamed, Vec::from_iter((0..axis.taps).map(|tap| table.weight(0, tap))), "turn {turn}");
        }
    }

    #[test]
    fn fixed_weights_sum_to_one_and_do_not_depend_on_the_run() {
        let mut rng = fastrand::Rng::with_seed(1);
        for turn in 0..400 {
            let (to, sampling) = (rng.u32(1..60), Sampling::from(Method::ALL[turn % Method::ALL.len()]));
            let axis = axis(rng.u32(1..300), to, sampling.edge(Edge::ALL[rng.usize(..Edge::ALL.len())]));
            let (all, pixel) = (Table::new(&axis, 0..to).unwrap(), rng.u32(..to));
            let sum: i32 = (0..all.taps).map(|tap| all.weight(pixel as usize, tap) as i32).sum();
            assert_eq!(Some(sum.ilog2()).filter(|_| sum.count_ones() == 1), axis.weight_bits);
            assert_eq!(all.weights(pixel as usize), Table::new(&axis, pixel..pixel + 1).unwrap().weights(0));
            assert!(all.first.is_sorted());
        }
    }
}
