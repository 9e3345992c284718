//! The sizes, rules and boxes that random jobs are drawn from.

use fastrand::Rng;
use wgpu_resample::{Edge, Grid, Method, Resize, Rounding};

use crate::reference::Rules;
use crate::support::pick;

pub fn side(rng: &mut Rng, longest: u32) -> u32 {
    if rng.u8(..10) < 7 { rng.u32(1..10) } else { rng.u32(10..longest) }
}

pub fn any_rules(rng: &mut Rng, method: Method, antiring: bool) -> Rules {
    Rules {
        grid: pick(rng, Grid::ALL),
        edge: pick(rng, Edge::ALL),
        rounding: pick(rng, Rounding::ALL),
        antialias: rng.u8(..4) > 0,
        antiring,
        cubic_a: pick(rng, &[-0.5, -0.5, -0.75, -2.0, 0.0]),
        background: pick(rng, &[0.0, 1.0]),
        ..Rules::new(method)
    }
}

/// A resize of all of the source, of a crop or of a viewport, and that box. `rules` learns whether it leaves the picture.
pub fn any_resize(rng: &mut Rng, rules: &mut Rules, from: [u32; 2], to: [u32; 2]) -> (Resize, [f64; 4]) {
    let (is_viewport, mut numbers) = (rng.u8(..3) == 0, [0.0, 0.0, from[0].into(), from[1].into()]);
    for axis in 0..2 {
        // Quarters are exact both as decimals and as floats.
        let (quarters, shortest) = (4 * from[axis] as i32, if rules.grid == Grid::AlignCorners { 4 } else { 1 });
        let (start, len) = match rng.u8(..4) {
            1.. if is_viewport => {
                let (reach, longest) = (pick(rng, &[1, 1, 3, 50]) * quarters, pick(rng, &[1, 2, 6]) * quarters);
                (rng.i32(-reach..=reach), rng.i32(shortest..=longest))
            }
            0 => {
                let len = rng.i32(shortest..=quarters);
                (rng.i32(0..=quarters - len), len)
            }
            _ => (0, quarters),
        };
        (numbers[axis], numbers[axis + 2]) = (f64::from(start) / 4.0, f64::from(len) / 4.0);
        rules.leaves_picture |= start < 0 || start + len > quarters;
    }
    let ([x, y, width, height], resize) = (numbers, Resize::to(to[0], to[1]));
    (if is_viewport { resize.viewport(x, y, width, height) } else { resize.crop(x, y, width, height) }, numbers)
}
