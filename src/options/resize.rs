//! The options of a resize.

use super::choices::Fit;
use super::sampling::Sampling;
use crate::{Method, Rect};

/// How the size of the result is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SizeRule {
    Size([u32; 2]),
    /// One axis and its length. The other keeps the aspect.
    Side(usize, u32),
    Scale([f64; 2]),
    /// The width and height of a pixel on a map: the source's, and the result's.
    #[cfg(feature = "files")]
    PixelSize {
        from: [f64; 2],
        to: [f64; 2],
    },
}

/// A change of size. Its values are checked when it is run, or by
/// [`output_size`](crate::Operation::output_size).
///
/// ```
/// use wgpu_resample::{Fit, Operation, Resize};
///
/// assert_eq!(Resize::by(2.5).output_size(100, 40)?, (250, 100));
/// assert_eq!(Resize::to(64, 64).fit(Fit::Inside).output_size(100, 50)?, (64, 32));
/// # Ok::<(), wgpu_resample::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Resize {
    pub(crate) size_rule: SizeRule,
    pub(crate) fit: Fit,
    pub(crate) enlarges: bool,
    pub(crate) crop: Option<[f64; 4]>,
    /// Whether that box may lie outside the picture.
    pub(crate) is_viewport: bool,
    pub(crate) region: Option<Rect>,
    pub(crate) sampling: Sampling,
}

impl Resize {
    pub(crate) fn new(size_rule: SizeRule) -> Self {
        let (fit, sampling) = (Fit::default(), Sampling::new());
        Self { size_rule, fit, enlarges: true, crop: None, is_viewport: false, region: None, sampling }
    }

    /// To this size.
    pub fn to(width: u32, height: u32) -> Self {
        Self::new(SizeRule::Size([width, height]))
    }

    /// To fit inside this box, by [`Method::Lanczos3`], and never larger than the source.
    pub fn thumbnail(width: u32, height: u32) -> Self {
        Self::to(width, height).fit(Fit::Inside).enlarge(false).sampling(Method::Lanczos3)
    }

    /// To this width, keeping the aspect.
    pub fn to_width(width: u32) -> Self {
        Self::new(SizeRule::Side(0, width))
    }

    /// To this height, keeping the aspect.
    pub fn to_height(height: u32) -> Self {
        Self::new(SizeRule::Side(1, height))
    }

    /// By a factor, taken as the decimal that prints it. Each side is rounded half up, and is at least 1.
    pub fn by(factor: f64) -> Self {
        Self::by_xy(factor, factor)
    }

    /// By one factor for the width and another for the height.
    pub fn by_xy(horizontal: f64, vertical: f64) -> Self {
        Self::new(SizeRule::Scale([horizontal, vertical]))
    }

    /// How the picture meets the box given to [`to`](Self::to); the other targets have none.
    /// Default: [`Fit::Stretch`].
    pub fn fit(self, fit: Fit) -> Self {
        Self { fit, ..self }
    }

    /// Whether the scale may pass 1. If not, [`Fit::Cover`] crops to the box or to less, and [`Fit::Contain`] still pads to
    /// the box. Default: it may.
    pub fn enlarge(self, enlarges: bool) -> Self {
        Self { enlarges, ..self }
    }

    /// Resizes only this box of the source, measured in pixel edges to nine decimals. Taps outside it still
    /// read the picture. Default: all of it.
    pub fn crop(self, x: f64, y: f64, width: f64, height: f64) -> Self {
        Self { crop: Some([x, y, width, height]), is_viewport: false, ..self }
    }

    /// As [`crop`](Self::crop), whose place it takes, for a box that may lie partly or wholly outside the picture. The
    /// [edge rule](Sampling::edge) then says what shows there, for nearest and spline too. Under
    /// [`Edge::Renormalize`](crate::Edge::Renormalize), a pixel whose position lies outside shows the background.
    ///
    /// Its corner lies within 10⁹ pixels of the picture's, and each side is at most 2²⁴ longer than the picture's.
    ///
    /// ```
    /// use wgpu_resample::{Edge, ImageView, Method, Resize, Sampling, resample};
    ///
    /// let blocks = Sampling::from(Method::Nearest).edge(Edge::Constant);
    /// let panned = Resize::to(6, 1).viewport(-1.0, 0.0, 3.0, 1.0).sampling(blocks);
    /// assert_eq!(resample(ImageView::new(&[10u8, 20, 30], 3, 1, 1)?, &panned)?.as_slice(), [0, 0, 10, 10, 20, 20]);
    /// # Ok::<(), wgpu_resample::Error>(())
    /// ```
    pub fn viewport(self, x: f64, y: f64, width: f64, height: f64) -> Self {
        Self { crop: Some([x, y, width, height]), is_viewport: true, ..self }
    }

    /// Computes only this box of the output, exactly as it is in the whole. Default: all of it.
    pub fn region(self, region: Rect) -> Self {
        Self { region: Some(region), ..self }
    }

    /// How pixels are filtered. It replaces any earlier sampling whole. Default: [`Sampling::new`].
    pub fn sampling(self, sampling: impl Into<Sampling>) -> Self {
        Self { sampling: sampling.into(), ..self }
    }
}
