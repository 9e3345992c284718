//! Undoes the horizontal predictor, which stores each sample as its difference from the pixel before.

use crate::memory::zeroed;

/// Adds to each sample the one a pixel before it.
pub(super) fn integrate<T: Copy + Default>(row: &mut [T], channels: usize, add: impl Fn(T, T) -> T) {
    // With the sums in registers, no pixel waits for the one before to be stored.
    fn by_pixel<T: Copy + Default, const CHANNELS: usize>(row: &mut [T], add: impl Fn(T, T) -> T) {
        let mut sums = [T::default(); CHANNELS];
        for pixel in row.as_chunks_mut::<CHANNELS>().0 {
            sums = std::array::from_fn(|channel| add(sums[channel], pixel[channel]));
            *pixel = sums;
        }
    }
    match channels {
        1 => by_pixel::<T, 1>(row, add),
        3 => by_pixel::<T, 3>(row, add),
        4 => by_pixel::<T, 4>(row, add),
        _ => (channels..row.len()).for_each(|at| row[at] = add(row[at], row[at - channels])),
    }
}

pub(super) fn integrate_bytes(row: &mut [u8], channels: usize) {
    if channels == 3 { integrate_rgb(row) } else { integrate(row, channels, u8::wrapping_add) }
}

/// Three bytes fill no register. So each sample first takes in the fifteen pixels before it, and sixteen pixels can then be
/// added to the next sixteen at once. That halves the time.
fn integrate_rgb(row: &mut [u8]) {
    // A vast row must not end the process for want of a copy.
    let Ok(mut fours) = zeroed(row.len()) else { return integrate(row, 3, u8::wrapping_add) };
    sum_four(row, 3, &mut fours);
    sum_four(&fours, 12, row);
    let ((groups, rest), mut before) = (row.as_chunks_mut::<48>(), [0u8; 48]);
    for group in groups {
        before = std::array::from_fn(|at| before[at].wrapping_add(group[at]));
        *group = before;
    }
    rest.iter_mut().zip(before).for_each(|(sample, before)| *sample = sample.wrapping_add(before));
}

/// Adds to each byte the three that lie one, two and three steps before it.
fn sum_four(from: &[u8], step: usize, to: &mut [u8]) {
    let (head, rest) = to.split_at_mut(from.len().min(3 * step));
    for (at, sum) in head.iter_mut().enumerate() {
        *sum = from[at % step..=at].iter().step_by(step).fold(0, |sum, &byte| byte.wrapping_add(sum));
    }
    let [first, second, third, fourth] = [0, 1, 2, 3].map(|steps| from.get(steps * step..).unwrap_or_default());
    for (sum, (((a, b), c), d)) in rest.iter_mut().zip(first.iter().zip(second).zip(third).zip(fourth)) {
        *sum = a.wrapping_add(*b).wrapping_add(*c).wrapping_add(*d);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn rgb_rows_of_any_length_get_the_plain_sums() {
        let mut rng = fastrand::Rng::with_seed(1);
        for pixels in 0..70 {
            let mut plain = Vec::from_iter((0..3 * pixels).map(|_| rng.u8(..)));
            let mut ours = plain.clone();
            super::integrate_rgb(&mut ours);
            (3..plain.len()).for_each(|at| plain[at] = plain[at].wrapping_add(plain[at - 3]));
            assert_eq!(ours, plain);
        }
    }
}
