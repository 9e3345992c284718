//! The methods' formulas as text, for a caller's own shaders.

use crate::methods::Formula;
use crate::{Error, Method, Result};

/// WGSL to put before or after your own shader's. For [`Method::Bicubic`] it declares these functions, and for another
/// method the same under that method's name:
///
/// - `bicubic_sample(texture: texture_2d<f32>, uv: vec2<f32>) -> vec4<f32>` is to a texture what
///   [`sample`](crate::sample) is to an image. `uv` runs from 0 to 1 between the outer edges, as a sampler's does. It reads
///   the view's first mip level, clamps the edges, filters each channel alone, and does not widen the kernel.
/// - `bicubic_weight(x: f32, a: f32) -> f32` is the formula at a distance of zero or more. `a` is
///   [`cubic_a`](crate::Sampling::cubic_a), which only bicubic heeds, and which `bicubic_sample` takes as −0.5.
///
/// They need no sampler and no binding, and work in any shader stage. Every name that the text declares starts with the
/// method's, so one shader can have several methods.
///
/// # Errors
/// [`Error::InvalidValue`] for nearest, spline, area and neural, which are no function of distance.
pub fn wgsl(method: Method) -> Result<String> {
    let is_kernel = |method: &&Method| matches!(method.formula(), Formula::Kernel(_));
    if !is_kernel(&&method) {
        let names = Vec::from_iter(Method::ALL.iter().filter(is_kernel).map(|method| method.name()));
        return Err(Error::invalid("method", method, format!("those with a formula are {}", names.join(", "))));
    }
    let formula = method.shader().split("@compute").next().unwrap_or_default();
    let text =
        [formula, include_str!("../../../shaders/sine.wgsl"), include_str!("../../../shaders/sample.wgsl")].concat();
    let code = Vec::from_iter(text.lines().filter(|line| !line.trim_start().starts_with("//")));
    let is_boundary = |c: char| !c.is_alphanumeric() && c != '_';
    let declared = code.iter().filter_map(|line| line.strip_prefix("fn ").or(line.strip_prefix("const ")));
    let names = Vec::from_iter(declared.filter_map(|rest| rest.split(is_boundary).next()));
    let prefixed = |word: &str| {
        if names.contains(&word.trim_end_matches(is_boundary)) { format!("{method}_{word}") } else { word.into() }
    };
    Ok((code.join("\n") + "\n").split_inclusive(is_boundary).map(prefixed).collect())
}
