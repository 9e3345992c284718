//! Either kind of operation, as one value.

use super::resize::Resize;
use super::warp::Warp;

/// Public only in name, because the sealed part of [`Operation`](crate::Operation) returns it.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    Resize(Resize),
    Warp(Warp),
}
