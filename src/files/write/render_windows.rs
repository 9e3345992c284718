//! OpenEXR's two windows. A request is for the display window, and this moves its geometry to the data window.

use crate::files::metadata::{Affine, Render};
use crate::options::Request;
use crate::plan::{Geometry, Overscan};
use crate::{Fit, Rect, Resize, Result, Warp};

pub(super) struct DataWindow {
    pub geometry: Geometry,
    /// The part of the picture that the geometry is for, unless that is all of it.
    pub crop: Option<Rect>,
    /// Where the result starts, counted from the corner of its display window.
    pub start: [i32; 2],
}

/// `geometry` and `to_source` are those of the request for the display window. A source of `source_size` holds both windows.
pub(super) fn data_window(
    render: &Render,
    request: &Request,
    mut geometry: Geometry,
    to_source: Option<Affine>,
    source_size: [u32; 2],
    warnings: &mut Vec<String>,
) -> Result<DataWindow> {
    let crop = render.has_overscan().then_some(render.display);
    let Some(to_source) = to_source.filter(|_| render.data != render.display) else {
        if crop.is_some() {
            warnings.push("what lies outside its display window is left out".into());
        }
        return Ok(DataWindow { geometry, crop, start: [0; 2] });
    };
    let [start, end] = render.data_after(to_source).map(|corner| corner.map(|at| at.clamp(-1 << 29, 1 << 29) as i32));
    let size = [0, 1].map(|axis| (end[axis] - start[axis]).max(1) as u32);
    match request {
        Request::Resize(resize) if render.has_overscan() && shows_all(resize) => {
            let geometry = geometry.with_overscan(Overscan { frame: render.display, start, size }, source_size)?;
            Ok(DataWindow { geometry, crop: None, start })
        }
        Request::Warp(warp) if render.has_overscan() && warp.region.is_none() => {
            // A warp's matrix is between the centres of pixels.
            let corner = [render.display.x, render.display.y].map(|at| f64::from(at) - 0.5);
            let matrix = Affine::shift(start.map(|at| f64::from(at) + 0.5)).then(to_source).then(Affine::shift(corner));
            let warp = Warp::affine(matrix.inverse().0).size(size[0], size[1]);
            Ok(DataWindow { geometry: Geometry::new(&Request::Warp(warp), source_size)?, crop: None, start })
        }
        _ => {
            // Only the data within the display window is made. A background is data too.
            let shows_outside = request.sampling().background.is_some() || request.sampling().edge.is_some();
            let (start, end) = if shows_outside { ([0; 2], [i32::MAX; 2]) } else { (start, end) };
            let (region, display) = (geometry.region, geometry.region.size().map(|side| side as i32));
            let start = [0, 1].map(|axis| start[axis].clamp(0, display[axis] - 1));
            let [width, height] = [0, 1].map(|axis| (end[axis].min(display[axis]) - start[axis]).max(1) as u32);
            geometry.region = Rect::new(region.x + start[0] as u32, region.y + start[1] as u32, width, height);
            Ok(DataWindow { geometry, crop, start })
        }
    }
}

/// Whoever cuts or pads a picture does not want what lies around it.
fn shows_all(resize: &Resize) -> bool {
    resize.crop.is_none() && resize.region.is_none() && !matches!(resize.fit, Fit::Cover | Fit::Contain)
}
