//! Either kind of operation, as one value.

use super::choices::Edge;
use super::resize::Resize;
use super::sampling::Sampling;
use super::warp::Warp;

/// Public only in name, because the sealed part of [`Operation`](crate::Operation) returns it.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Resize(Resize),
    Warp(Warp),
}

impl Request {
    /// Whether the output's rows may read the source's in any order, and not from the top down.
    pub(crate) fn reads_in_any_order(&self) -> bool {
        match self {
            Self::Resize(resize) => {
                resize.is_viewport && matches!(resize.sampling.edge, Some(Edge::Wrap | Edge::Reflect))
            }
            Self::Warp(_) => true,
        }
    }

    #[cfg(feature = "files")]
    pub(crate) fn sampling(&self) -> &Sampling {
        match self {
            Self::Resize(resize) => &resize.sampling,
            Self::Warp(warp) => &warp.sampling,
        }
    }

    pub(crate) fn sampling_mut(&mut self) -> &mut Sampling {
        match self {
            Self::Resize(resize) => &mut resize.sampling,
            Self::Warp(warp) => &mut warp.sampling,
        }
    }
}
