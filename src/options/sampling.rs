//! The options that a resize and a warp share.

use super::choices::{Edge, Grid, Like, Rounding};
use crate::{Alpha, Method};

/// How pixels are filtered. An option that does not concern the method or the operation has no effect.
///
/// A [`Method`] or a [`Like`] converts into the defaults with that one choice made.
///
/// ```
/// use wgpu_resample::{Edge, Method, Resize, Sampling};
///
/// let tile = Resize::by(2.0).sampling(Sampling::new().method(Method::Lanczos3).edge(Edge::Wrap));
/// let blocks = Resize::by(8.0).sampling(Method::Nearest);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Sampling {
    pub(crate) method: Method,
    pub(crate) like: Option<Like>,
    pub(crate) cubic_a: Option<f64>,
    pub(crate) rounding: Option<Rounding>,
    pub(crate) grid: Option<Grid>,
    pub(crate) antialias: Option<bool>,
    pub(crate) antiring: bool,
    pub(crate) denoise: bool,
    pub(crate) edge: Option<Edge>,
    pub(crate) alpha: Option<Alpha>,
    pub(crate) background: Option<[f32; 4]>,
    pub(crate) linear: bool,
    /// As bits, so that NaN equals itself.
    pub(crate) no_data: Option<u32>,
    pub(crate) min_valid: Option<f32>,
    /// Replaces `background` for samples that are no colours: a pixel in the source's units. A shorter list repeats.
    pub(crate) stored_background: Option<Vec<f32>>,
    /// Whether the first three colours are red, green and blue, however many follow.
    pub(crate) starts_with_rgb: bool,
    /// Whether nearest like OpenCV is its `INTER_NEAREST_EXACT`, which only the Python package asks for.
    pub(crate) sums_steps: bool,
}

impl Sampling {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method. Default: [`Method::Bicubic`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Takes the defaults, the `area` weights and the rule for a scaled size from another library.
    /// Whatever else is set overrides it, whether before or after. Default: none.
    pub fn like(self, library: Like) -> Self {
        Self { like: Some(library), ..self }
    }

    /// The sharpness of [`Method::Bicubic`], from −2 to 0. Default: −0.5.
    pub fn cubic_a(self, a: f64) -> Self {
        Self { cubic_a: Some(a), ..self }
    }

    /// The rounding of [`Method::Nearest`]. Default: [`Rounding::HalfUp`].
    pub fn nearest_rounding(self, rounding: Rounding) -> Self {
        Self { rounding: Some(rounding), ..self }
    }

    /// Where the pixels of a resize read. Default: [`Grid::HalfPixel`].
    pub fn grid(self, grid: Grid) -> Self {
        Self { grid: Some(grid), ..self }
    }

    /// Whether the kernel widens where the picture shrinks. Default: it does.
    pub fn antialias(self, antialias: bool) -> Self {
        Self { antialias: Some(antialias), ..self }
    }

    /// Whether an upscale is kept from ringing. Along each axis that a resize enlarges, a value is then clamped between
    /// the two source values on either side of it. It has no effect on a warp, or with [missing samples](Self::no_data).
    /// Default: it is not.
    ///
    /// ```
    /// use wgpu_resample::{ImageView, Method, Resize, Sampling, resample};
    ///
    /// let highlight = ImageView::new(&[0.2f32, 0.2, 50.0, 0.2, 0.2], 5, 1, 1)?;
    /// let doubled = resample(highlight, &Resize::by(2.0).sampling(Sampling::from(Method::Lanczos3).antiring(true)))?;
    /// assert!(doubled.as_slice().iter().all(|&value| value >= 0.2));
    /// # Ok::<(), wgpu_resample::Error>(())
    /// ```
    pub fn antiring(self, antiring: bool) -> Self {
        Self { antiring, ..self }
    }

    /// Whether the first doubling of [`Method::Neural`] takes the weights that were trained on JPEG sources, which
    /// smooth their blocks and ringing away. Default: it does not.
    pub fn denoise(self, denoise: bool) -> Self {
        Self { denoise, ..self }
    }

    /// What lies outside the picture. Default: [`Edge::Clamp`], and [`Edge::Constant`] in a warp.
    pub fn edge(self, edge: Edge) -> Self {
        Self { edge: Some(edge), ..self }
    }

    /// What the source's alpha channel is, if it has one. Default: what its [`PixelFormat`](crate::PixelFormat) says.
    pub fn alpha(self, alpha: Alpha) -> Self {
        Self { alpha: Some(alpha), ..self }
    }

    /// The colour of [`Edge::Constant`] and of padding: red, green, blue and straight alpha, each from 0 to 1
    /// whatever the sample type. The grey of level 114 is `114.0 / 255.0`, and `114.0` shows as white.
    /// It is rounded to the source's sample type, and a picture of one colour channel, or of more than three, takes its luma.
    /// Default: transparent black.
    pub fn background(self, rgba: [f32; 4]) -> Self {
        Self { background: Some(rgba), ..self }
    }

    /// Whether colour is filtered in linear light, by the source's [`Transfer`](crate::Transfer) curve.
    /// Default: it is filtered as it is.
    pub fn linear(self, linear: bool) -> Self {
        Self { linear, ..self }
    }

    /// Samples of this value, in the source's own units, are missing and take no part. NaN stands for every NaN. Each
    /// channel is then filtered alone, alpha included, and the background defaults to missing. Default: none are.
    ///
    /// A missing result gets the same value, which a valid one never does. If the sample type changes, the value is
    /// scaled like any other, except that it becomes NaN in floats and NaN becomes 0 in integers.
    ///
    /// ```
    /// use wgpu_resample::{ImageView, Method, Resize, Sampling, resample};
    ///
    /// let heights = ImageView::new(&[10.0f32, -9999.0, -9999.0, -9999.0, 20.0, 60.0, -9999.0, 5.0], 4, 2, 1)?;
    /// let halved = Resize::by(0.5).sampling(Sampling::from(Method::Area).no_data(-9999.0));
    /// assert_eq!(resample(heights, &halved)?.as_slice(), [30.0, -9999.0]);
    /// # Ok::<(), wgpu_resample::Error>(())
    /// ```
    pub fn no_data(self, value: f32) -> Self {
        Self { no_data: Some(value.to_bits()), ..self }
    }

    /// A result is [missing](Self::no_data) unless the valid samples have this share of its weight, from 0 to 1.
    /// Default: 0.5.
    pub fn min_valid(self, share: f32) -> Self {
        Self { min_valid: Some(share), ..self }
    }
}

impl From<Method> for Sampling {
    fn from(method: Method) -> Self {
        Self::new().method(method)
    }
}

impl From<Like> for Sampling {
    fn from(library: Like) -> Self {
        Self::new().like(library)
    }
}
