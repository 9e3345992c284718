//! Sampling options with the preset and the defaults filled in.

use crate::{Alpha, Edge, Error, Grid, Like, Method, Result, Rounding, Sampling};

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub method: Method,
    pub like: Option<Like>,
    pub cubic_a: f64,
    pub rounding: Rounding,
    pub grid: Grid,
    pub antialias: bool,
    pub edge: Edge,
    /// Whether the edge rule was asked for, rather than defaulted.
    pub edge_is_explicit: bool,
    pub alpha: Alpha,
    pub background: [f32; 4],
    pub linear: bool,
}

impl Settings {
    /// `warp_edge` is a warp's default. A preset's edge and nearest rules describe its library's resize, so
    /// they are left out of a warp.
    pub fn new(sampling: &Sampling, warp_edge: Option<Edge>) -> Result<Self> {
        let like_opencv = matches!(sampling.like, Some(Like::OpenCv | Like::PyTorch));
        let floors = like_opencv && sampling.method == Method::Nearest && warp_edge.is_none();
        let resize_edge = if sampling.like == Some(Like::Pillow) { Edge::Renormalize } else { Edge::Clamp };
        let cubic_a = sampling.cubic_a.unwrap_or(if like_opencv { -0.75 } else { -0.5 });
        if !(-2.0..=0.0).contains(&cubic_a) {
            return Err(Error::invalid("cubic-a", cubic_a, "it must be from -2 to 0"));
        }
        Ok(Self {
            method: sampling.method,
            like: sampling.like,
            cubic_a,
            rounding: sampling.rounding.unwrap_or(if floors { Rounding::Floor } else { Rounding::HalfUp }),
            grid: sampling.grid.unwrap_or(if floors { Grid::Asymmetric } else { Grid::HalfPixel }),
            antialias: sampling.antialias.unwrap_or(!like_opencv),
            edge: sampling.edge.or(warp_edge).unwrap_or(resize_edge),
            edge_is_explicit: sampling.edge.is_some(),
            alpha: sampling.alpha.unwrap_or(if like_opencv { Alpha::None } else { Alpha::Straight }),
            background: sampling.background,
            linear: sampling.linear,
        })
    }
}
