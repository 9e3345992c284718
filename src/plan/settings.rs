//! Sampling options with the preset and the defaults filled in.

use crate::options::{Crop, Request, Transform};
use crate::{Alpha, Edge, Error, Grid, Like, Method, PixelFormat, Result, Rounding, Sampling};

#[derive(Clone)]
pub(crate) struct Settings {
    pub method: Method,
    pub like: Option<Like>,
    pub cubic_a: f64,
    pub rounding: Rounding,
    pub grid: Grid,
    pub antialias: bool,
    pub antiring: bool,
    pub denoise: bool,
    pub edge: Edge,
    /// Whether the edge rule was asked for, rather than defaulted.
    pub edge_is_explicit: bool,
    alpha: Option<Alpha>,
    pub background: [f32; 4],
    pub linear: bool,
    pub no_data: Option<f32>,
    pub min_valid: f32,
    pub stored_background: Option<Vec<f32>>,
    pub starts_with_rgb: bool,
    /// As [`Request::reads_in_any_order`].
    pub reads_in_any_order: bool,
}

impl Settings {
    pub fn of(request: &Request) -> Result<Self> {
        let settings = match request {
            // The last pixel's centre may lie on the picture's edge, where Pillow's box would have no tap left to renormalize.
            #[cfg(feature = "files")]
            Request::Resize(resize) if matches!(resize.size_rule, crate::options::SizeRule::PixelSize { .. }) => {
                Self::new(&resize.sampling).map(|it| Self { edge: resize.sampling.edge.unwrap_or(Edge::Clamp), ..it })
            }
            Request::Resize(resize) => Self::new(&resize.sampling),
            Request::Warp(warp) if matches!(warp.transform, Transform::Crop(Crop::Box(_))) => {
                Self::with_warp_edge(&warp.sampling, Some(Edge::Clamp))
            }
            Request::Warp(warp) => Self::with_warp_edge(&warp.sampling, Some(Edge::Constant)),
        };
        Ok(Self { reads_in_any_order: request.reads_in_any_order(), ..settings? })
    }

    /// How a format's alpha is treated. OpenCV and PyTorch know no straight alpha.
    pub fn alpha(&self, format: PixelFormat) -> Alpha {
        match (format.alpha, self.alpha, self.like) {
            (None, ..) | (Some((_, Alpha::Straight)), None, Some(Like::OpenCv | Like::PyTorch)) => Alpha::None,
            (Some((_, own)), asked, _) => asked.unwrap_or(own),
        }
    }

    /// As a resize takes them.
    pub fn new(sampling: &Sampling) -> Result<Self> {
        Self::with_warp_edge(sampling, None)
    }

    /// `warp_edge` is a warp's default. A preset's edge and nearest rules describe its library's resize, so
    /// they are left out of a warp.
    fn with_warp_edge(sampling: &Sampling, warp_edge: Option<Edge>) -> Result<Self> {
        let like_opencv = matches!(sampling.like, Some(Like::OpenCv | Like::PyTorch));
        let floors = like_opencv && sampling.method == Method::Nearest && warp_edge.is_none();
        let resize_edge = if sampling.like == Some(Like::Pillow) { Edge::Renormalize } else { Edge::Clamp };
        let cubic_a = sampling.cubic_a.unwrap_or(if like_opencv { -0.75 } else { -0.5 });
        if !(-2.0..=0.0).contains(&cubic_a) {
            return Err(Error::invalid("cubic-a", cubic_a, "it must be from -2 to 0"));
        }
        let (no_data, min_valid) = (sampling.no_data.map(f32::from_bits), sampling.min_valid.unwrap_or(0.5));
        if !(0.0..=1.0).contains(&min_valid) {
            return Err(Error::invalid("min-valid", min_valid, "it must be from 0 to 1"));
        }
        let missing_background = no_data.filter(|_| sampling.background.is_none()).map(|marker| vec![marker]);
        Ok(Self {
            method: sampling.method,
            like: sampling.like,
            cubic_a,
            rounding: sampling.rounding.unwrap_or(if floors { Rounding::Floor } else { Rounding::HalfUp }),
            grid: sampling.grid.unwrap_or(if floors { Grid::Asymmetric } else { Grid::HalfPixel }),
            antialias: sampling.antialias.unwrap_or(!like_opencv),
            antiring: sampling.antiring && no_data.is_none(),
            denoise: sampling.denoise,
            edge: sampling.edge.or(warp_edge).unwrap_or(resize_edge),
            edge_is_explicit: sampling.edge.is_some(),
            alpha: sampling.alpha,
            background: sampling.background.unwrap_or_default(),
            linear: sampling.linear,
            no_data,
            min_valid,
            stored_background: sampling.stored_background.clone().or(missing_background),
            starts_with_rgb: sampling.starts_with_rgb,
            reads_in_any_order: false,
        })
    }
}
