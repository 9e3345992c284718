//! The methods, one file each, and their registry.
//!
//! `NAME.rs` holds a method's formula in `f64`, from which the plan makes its tables. Its twin is
//! `shaders/methods/NAME.wgsl`, with the same formula under the same names and the method's compute entry point.

mod formula;
mod registry;
mod sine;

pub(crate) use formula::{Formula, Kernel, normalize, scaled};
pub(crate) use {area::covered, nearest::nearest_pixel, spline::Spline};

registry::methods! {
    Nearest = nearest, "One pixel, copied untouched.";
    Bilinear = bilinear, "Straight lines between 2×2 pixels.";
    #[default] Bicubic = bicubic, "Keys' cubic over 4×4 pixels; see [`cubic_a`](crate::Sampling::cubic_a). The default.";
    Spline = spline, "The interpolating cubic spline with not-a-knot ends. It ignores the edge rule, except in a viewport, and cannot warp.";
    Mitchell = mitchell, "The Mitchell-Netravali cubic with B = C = 1/3. It blurs slightly, even at the same size.";
    Lanczos3 = lanczos3, "A windowed sinc over 6×6 pixels.";
    Lanczos4 = lanczos4, "A windowed sinc over 8×8 pixels.";
    Area = area, "The mean of what the output pixel covers. It cannot warp.";
    Neural = neural, "A trained network that doubles the picture once or twice, for the sharpest upscale. It only resizes.";
}
