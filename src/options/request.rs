//! Either kind of operation, as one value.

use super::resize::Resize;
use super::warp::Warp;

/// Public only in name, because the sealed part of [`Operation`](crate::Operation) returns it.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Resize(Resize),
    Warp(Warp),
}

#[cfg(feature = "files")]
impl Request {
    pub(crate) fn sampling(&self) -> &super::sampling::Sampling {
        match self {
            Self::Resize(resize) => &resize.sampling,
            Self::Warp(warp) => &warp.sampling,
        }
    }

    pub(crate) fn sampling_mut(&mut self) -> &mut super::sampling::Sampling {
        match self {
            Self::Resize(resize) => &mut resize.sampling,
            Self::Warp(warp) => &mut warp.sampling,
        }
    }
}
