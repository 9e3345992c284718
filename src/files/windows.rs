//! OpenEXR's two windows. A request is for the display window, and this makes it one for the data.

use super::metadata::{Affine, Render};
use crate::options::{Overscan, Request};
use crate::{Fit, Rect, Resize, Warp};

pub(super) struct Framed {
    pub request: Request,
    /// The part of the picture that the request is for, unless that is all of it.
    pub cut: Option<Rect>,
    /// Where the result starts, counted from the corner of its display window.
    pub start: [i32; 2],
}

/// `size` and `to_source` are those of the request for the display window.
pub(super) fn frame(
    render: &Render,
    request: &Request,
    (size, to_source): ([u32; 2], Option<Affine>),
    warnings: &mut Vec<String>,
) -> Framed {
    let cut = render.has_overscan().then_some(render.display);
    let Some(to_source) = to_source.filter(|_| render.data != render.display) else {
        warnings.extend(cut.map(|_| "what lies outside its display window is left out".into()));
        return Framed { request: request.clone(), cut, start: [0; 2] };
    };
    let [start, end] = render.data_after(to_source).map(|corner| corner.map(|at| at.clamp(-1 << 29, 1 << 29) as i32));
    let len = [0, 1].map(|axis| (end[axis] - start[axis]).max(1) as u32);
    let request = match request {
        Request::Resize(resize) if cut.is_some() && shows_all(resize) => Request::Resize(Resize {
            overscan: Some(Overscan { frame: render.display, start, size: len }),
            ..resize.clone()
        }),
        Request::Warp(warp) if cut.is_some() && warp.region.is_none() => {
            // A warp's matrix is between the centres of pixels.
            let corner = [render.display.x, render.display.y].map(|at| f64::from(at) - 0.5);
            let matrix = Affine::shift(start.map(|at| f64::from(at) + 0.5)).then(to_source).then(Affine::shift(corner));
            Request::Warp(Warp::affine(matrix.inverse().0).size(len[0], len[1]).sampling(warp.sampling.clone()))
        }
        _ => {
            // A background is data too.
            let shows_outside = request.sampling().background.is_some() || request.sampling().edge.is_some();
            let (start, end) = if shows_outside { ([0; 2], [i32::MAX; 2]) } else { (start, end) };
            let start = [0, 1].map(|axis| start[axis].clamp(0, size[axis] as i32 - 1));
            let [width, height] = [0, 1].map(|axis| (end[axis].min(size[axis] as i32) - start[axis]).max(1) as u32);
            let mut request = request.clone();
            let (Request::Resize(Resize { region, .. }) | Request::Warp(Warp { region, .. })) = &mut request;
            let [x, y] = region.map_or([0; 2], |region| [region.x, region.y]);
            *region = Some(Rect::new(x + start[0] as u32, y + start[1] as u32, width, height));
            return Framed { request, cut, start };
        }
    };
    Framed { request, cut: None, start }
}

/// Whoever cuts or pads a picture does not want what lies around it.
fn shows_all(resize: &Resize) -> bool {
    resize.crop.is_none() && resize.region.is_none() && !matches!(resize.fit, Fit::Cover | Fit::Contain)
}
