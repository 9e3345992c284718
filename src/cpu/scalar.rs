//! Any plan in plain loops: what the vector kernels and the shaders do, without what makes them fast.
//!
//! A function that has a twin in `shaders/` has its name. Everything is `f64`, which also holds the whole numbers of
//! fixed point exactly, so a plain 8-bit resize has the same bytes here as everywhere.

use std::array::from_fn;

use crate::memory::with_capacity;
use crate::methods::{Kernel, nearest_pixel};
use crate::pixels::RawMut;
use crate::pixels::srgb::{linear_to_srgb, srgb_to_linear};
use crate::plan::{
    Colour, Footprint, Missing, PHASE_BITS, PHASES, Plan, PlanKind, ResizePlan, SPARSE_TAPS, Table, WarpPlan,
};
use crate::source::Window;
use crate::{Rect, Result, SampleType};

/// A pixel while it is filtered, in the source's units. Channels that it lacks are zero. Where samples can be
/// missing, it has two channels and then the weights of their valid samples.
pub(crate) type Value = [f64; 4];

/// Fills `rect` of the output.
pub(super) fn fill(plan: &Plan, window: Window<'_>, rect: Rect, mut out: RawMut<'_>) -> Result<()> {
    let (colour, size) = (&plan.colour, plan.colour.target_pixel_bytes());
    let values = match &plan.kind {
        PlanKind::Resize(resize) => self::resize(resize, colour, window, rect)?,
        PlanKind::Warp(warp) => grid(rect.size().map(|side| side as usize), |[x, y]| {
            self::warp(warp, colour, window, rect.x + x as u32, rect.y + y as u32)
        })?,
        PlanKind::Neural(_) => unreachable!("its plain loops are in `methods/neural.rs`"),
    };
    for (y, row) in values.chunks(rect.width as usize).enumerate() {
        row.iter().zip(out.row(y).chunks_mut(size)).for_each(|(&value, bytes)| store(colour, value, bytes));
    }
    Ok(())
}

/// The value of each pixel of a picture, row by row.
fn grid([width, height]: [usize; 2], value: impl Fn([usize; 2]) -> Value) -> Result<Vec<Value>> {
    let mut values = with_capacity(width * height)?;
    values.extend((0..width * height).map(|index| value([index % width, index / width])));
    Ok(values)
}

// Loading and storing

/// The pixel at any index, inside the picture or not.
fn load(colour: &Colour, window: Window<'_>, [x, y]: [i64; 2]) -> Value {
    decode(colour, fetch(colour, window.pixel(x, y)))
}

/// The samples of a pixel, as they are stored.
pub(super) fn fetch(colour: &Colour, bytes: &[u8]) -> Value {
    from_fn(|channel| match colour.source {
        _ if channel >= colour.channels => 0.0,
        SampleType::U8 => bytes[channel].into(),
        SampleType::U16 => bytemuck::pod_read_unaligned::<u16>(&bytes[2 * channel..][..2]).into(),
        SampleType::F32 => bytemuck::pod_read_unaligned::<f32>(&bytes[4 * channel..][..4]).into(),
    })
}

/// Stored samples, made ready to be filtered: in linear light and weighted by alpha, if the plan says so.
pub(crate) fn decode(colour: &Colour, stored: Value) -> Value {
    let (full, alpha) = (f64::from(colour.source.full_scale()), stored[colour.channels - 1]);
    let value = map_colours(colour, stored, |mut value| {
        // The curve applies to the colour itself, so premultiplied alpha is divided out first.
        if colour.decodes && colour.unpremultiplies {
            value = if alpha == 0.0 { 0.0 } else { value * full / alpha };
        }
        if colour.decodes {
            value = srgb_to_linear(value / full) * full;
        }
        if colour.weights_alpha { value * alpha } else { value }
    });
    let Some(Missing { markers: [marker, _], .. }) = colour.missing else { return value };
    let both = [value[0], value[1], 1.0, 1.0];
    from_fn(|lane| if Missing::is_valid(marker, stored[lane % 2] as f32) { both[lane] } else { 0.0 })
}

/// Undoes [`decode`] for a filtered value.
pub(crate) fn encode(colour: &Colour, mut filtered: Value) -> Value {
    if colour.missing.is_some() {
        filtered = from_fn(|lane| filtered[lane % 2] / filtered[2 + lane % 2]);
    }
    let (full, alpha) = (f64::from(colour.source.full_scale()), filtered[colour.channels - 1]);
    // Ringing can make alpha negative. A float keeps that, and an integer is clamped to zero.
    let is_invisible =
        if colour.target == SampleType::F32 { alpha.abs() } else { alpha } <= colour.invisible_alpha().into();
    map_colours(colour, filtered, |mut value| {
        if colour.divides_by_alpha {
            value = if is_invisible { 0.0 } else { value / alpha };
        }
        if colour.encodes {
            value = linear_to_srgb(value / full) * full;
        }
        if colour.unpremultiplies { value * alpha / full } else { value }
    })
}

fn map_colours(colour: &Colour, value: Value, change: impl Fn(f64) -> f64) -> Value {
    from_fn(|channel| if colour.is_alpha(channel) { value[channel] } else { change(value[channel]) })
}

/// Writes a pixel in the target's type. Integers are rounded half up and clamped.
fn store(colour: &Colour, filtered: Value, bytes: &mut [u8]) {
    let (from, to) = (f64::from(colour.source.full_scale()), f64::from(colour.target.full_scale()));
    let samples = encode(colour, filtered).into_iter().zip(bytes.chunks_mut(colour.target.bytes()));
    for (channel, (value, bytes)) in samples.enumerate() {
        let value = value * (to / from);
        let rounded =
            if colour.target == SampleType::F32 { value } else { (value + 0.5).floor().clamp(0.0, to) } as f32;
        let sample = colour.missing.map_or(rounded, |it| it.mark(filtered[2 + channel] as f32, value as f32, rounded));
        match colour.target {
            SampleType::U8 => bytes[0] = sample as u8,
            SampleType::U16 => bytes.copy_from_slice(&(sample as u16).to_ne_bytes()),
            SampleType::F32 => bytes.copy_from_slice(&sample.to_ne_bytes()),
        }
    }
}

/// `sum + value·weight`. A weight of zero adds nothing, even to a NaN.
pub(crate) fn mul_add(sum: Value, value: Value, weight: f64) -> Value {
    if weight == 0.0 { sum } else { from_fn(|channel| sum[channel] + value[channel] * weight) }
}

// Resizing

/// Filters along one axis and then along the other, with the weights of the plan's tables.
fn resize(plan: &ResizePlan, colour: &Colour, window: Window<'_>, rect: Rect) -> Result<Vec<Value>> {
    let tables = [Table::new(&plan.axes[0], rect.columns())?, Table::new(&plan.axes[1], rect.rows())?];
    let (first_axis, second_axis) = (plan.first_axis(), 1 - plan.first_axis());
    let size = rect.size().map(|side| side as usize);
    // Between the passes, the picture has the output's length along one axis and the source's along the other.
    let mut between_size = size;
    between_size[second_axis] = (tables[second_axis].span.end - tables[second_axis].span.start) as usize;
    let source = |at: [usize; 2]| load(colour, window, from_fn(|axis| tables[axis].span.start + at[axis] as i64));
    let between = grid(between_size, |at| one_pass(plan, &tables[first_axis], first_axis, at, source))?;
    grid(size, |at| one_pass(plan, &tables[second_axis], second_axis, at, |[x, y]| between[y * between_size[0] + x]))
}

/// One pixel of a pass along `axis`.
fn one_pass(
    plan: &ResizePlan,
    table: &Table,
    axis: usize,
    at: [usize; 2],
    input: impl Fn([usize; 2]) -> Value,
) -> Value {
    let value_of = |tap: usize| {
        let mut from = at;
        from[axis] = table.first[at[axis]] as usize + tap;
        input(from)
    };
    let mut sum = [0.0; 4];
    for tap in 0..table.taps {
        // The word holds the bits of an `i32` in fixed point, and else of an `f32`.
        let word = table.weight(at[axis], tap);
        sum = mul_add(sum, value_of(tap), if plan.fixed { (word as i32).into() } else { f32::from_bits(word).into() });
    }
    if let Some(tap) = table.antiring_tap {
        let one = f64::from(1u32 << plan.axes[axis].weight_bits.unwrap_or(0));
        let [before, after] = [tap, tap + 1].map(|tap| value_of(tap).map(|value| value * one));
        sum = clamp_between(sum, before, after);
    }
    if plan.fixed { rounded(sum, plan.shift(axis)) } else { sum }
}

/// A value that is NaN stays so, and a bound that is NaN does nothing.
fn clamp_between(value: Value, before: Value, after: Value) -> Value {
    from_fn(|channel| {
        let (value, before, after) = (value[channel], before[channel], after[channel]);
        if value > before && value > after {
            before.max(after)
        } else if value < before && value < after {
            before.min(after)
        } else {
            value
        }
    })
}

/// Drops fraction bits in fixed point, rounding half up.
fn rounded(sum: Value, bits: u32) -> Value {
    sum.map(|sum| (sum / (1u64 << bits) as f64 + 0.5).floor())
}

// Warping

/// One pixel of a warp: the weighted mean of the taps around its position.
fn warp(plan: &WarpPlan, colour: &Colour, window: Window<'_>, x: u32, y: u32) -> Value {
    let background = decode(colour, fetch(colour, window.background));
    let Some(position) = plan.position(x, y) else { return background };
    let (whole, phase) = (position.map(|it| it >> PHASE_BITS), position.map(|it| it.rem_euclid(PHASES as i64)));
    let Some(kernel) = plan.kernel else {
        return load(
            colour,
            window,
            from_fn(|axis| nearest_pixel(whole[axis], phase[axis], &plan.rounding_thresholds)),
        );
    };
    let footprint = plan.footprint(x, y);
    let taps = match footprint {
        // Nothing shrinks here, so the kernel keeps its own size.
        None => dense(plan, kernel, phase, IDENTITY, plan.support(footprint)),
        Some(Footprint::Dense { to_kernel, .. }) => dense(plan, kernel, phase, to_kernel, plan.support(footprint)),
        Some(Footprint::Sparse { to_source, .. }) => sparse(phase, to_source),
    };
    // `total` is the weight of all taps, and `kept` of those that `Edge::Renormalize` does not drop.
    let (mut sum, mut total, mut kept) = ([0.0; 4], 0.0, 0.0);
    for (offset, weight) in taps {
        let at = from_fn(|axis| whole[axis] + offset[axis]);
        total += weight;
        if !plan.renormalizes || window.shows_picture(at, [1; 2]) {
            (sum, kept) = (mul_add(sum, load(colour, window, at), weight), kept + weight);
        }
    }
    let has_taps = if footprint.is_some() { kept > f64::from(WarpPlan::LEAST_SHARE) * total } else { kept != 0.0 };
    if has_taps { sum.map(|sum| sum / kept) } else { background }
}

/// A symmetric matrix is given as xx, xy and yy.
const IDENTITY: [f32; 3] = [1.0, 0.0, 1.0];

/// A tap's offset from the pixel at or before the position, and its weight.
type Tap = ([i64; 2], f64);

/// Every pixel within the support, with the method's formula as its weight.
fn dense(plan: &WarpPlan, kernel: Kernel, phase: [i64; 2], to_kernel: [f32; 3], support: [i64; 2]) -> Vec<Tap> {
    let [xx, xy, yy] = to_kernel.map(f64::from);
    let tap = |offset: [i64; 2]| {
        let [dx, dy] = from_fn(|axis| offset[axis] as f64 - phase[axis] as f64 / PHASES as f64);
        (offset, kernel.weight(xx * dx + xy * dy, plan.cubic_a) * kernel.weight(xy * dx + yy * dy, plan.cubic_a))
    };
    (1 - support[1]..=support[1]).flat_map(|j| (1 - support[0]..=support[0]).map(move |i| tap([i, j]))).collect()
}

/// The plan's scattered taps, for a footprint that is too large to visit whole.
fn sparse(phase: [i64; 2], to_source: [i32; 3]) -> Vec<Tap> {
    SPARSE_TAPS
        .iter()
        .map(|tap| (tap.offset(to_source, phase.map(|it| it as i32)).map(i64::from), tap.weight.into()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fixed_point_rounds_half_up_on_both_sides_of_zero() {
        assert_eq!(rounded([383.0, 384.0, -384.0, -385.0], 8), [1.0, 2.0, -1.0, -2.0]);
    }
}
