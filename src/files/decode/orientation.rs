//! Turns a picture as its EXIF orientation says.

use super::limit::{Limit, is_small};
use super::picture::{Body, Picture, Streamed};
use super::pixels::Pixels;
use crate::files::error::Result;
use crate::files::metadata::Affine;
use crate::pixels::with_sample;
use crate::{
    Access, Backend, ImageView, ImageViewMut, Method, PixelFormat, Rect, Resampler, Source, SourceResult, Warp,
};

/// A picture whose rectangles are turned as they are read, so that it is never held twice.
struct Turned {
    stored: Body,
    axes: Axes,
}

/// For each axis of the upright picture, the stored axis that it runs along, and whether it runs backwards.
type Axes = [(usize, bool); 2];

/// `None` for a picture that is stored upright.
fn axes(orientation: u16) -> Option<Axes> {
    let ([x, mirrored_x], [y, mirrored_y]) = ([(0, false), (0, true)], [(1, false), (1, true)]);
    Some(match orientation {
        2 => [mirrored_x, y],
        3 => [mirrored_x, mirrored_y],
        4 => [x, mirrored_y],
        5 => [y, x],
        6 => [mirrored_y, x],
        7 => [mirrored_y, mirrored_x],
        8 => [y, mirrored_x],
        _ => return None,
    })
}

/// Turns only what is said of the pixels, and returns their upright size.
pub(crate) fn describe_upright(picture: &mut Picture) -> [u32; 2] {
    let stored_size = picture.reduction.map_or(picture.body.source().size().into(), |it| it.whole);
    let Some(axes) = axes(std::mem::replace(&mut picture.orientation, 1)) else { return stored_size };
    let turned = |size: [u32; 2]| axes.map(|(axis, _)| size[axis]);
    if let Some(reduction) = &mut picture.reduction {
        (reduction.whole, reduction.ratios) = (turned(reduction.whole), axes.map(|(axis, _)| reduction.ratios[axis]));
        reduction.is_mirrored = axes.map(|(_, is_mirrored)| is_mirrored);
    }
    picture.overviews.iter_mut().for_each(|size| *size = turned(*size));
    let mut to_stored = [[0.0; 3]; 2];
    for (upright, (axis, is_mirrored)) in axes.into_iter().enumerate() {
        (to_stored[axis][upright], to_stored[axis][2]) =
            if is_mirrored { (-1.0, stored_size[axis].into()) } else { (1.0, 0.0) };
    }
    picture.metadata.turn(Affine(to_stored));
    turned(stored_size)
}

pub(crate) fn turned_upright(mut picture: Picture, limit: Limit) -> Result<Picture> {
    let Some(axes) = axes(picture.orientation) else { return Ok(picture) };
    describe_upright(&mut picture);
    let mut turn = |body: Body| -> Result<Body> {
        let stored = match body.source().access() {
            Access::Random | Access::Tiles => body,
            _ => {
                let pixels = limit.hold(body.source())?;
                picture.warnings.extend(body.finish()?);
                Body::Held(pixels)
            }
        };
        let turned = Turned { stored, axes };
        Ok(match is_small(turned.size().into(), turned.format().pixel_bytes()) {
            true => Body::Held(limit.hold(&turned)?),
            false => Body::Streamed(Box::new(turned)),
        })
    };
    (picture.body, picture.mask) = (turn(picture.body)?, picture.mask.map(turn).transpose()?);
    Ok(picture)
}

impl Source for Turned {
    fn size(&self) -> (u32, u32) {
        let stored: [u32; 2] = self.stored.source().size().into();
        self.axes.map(|(axis, _)| stored[axis]).into()
    }

    fn format(&self) -> PixelFormat {
        self.stored.source().format()
    }

    fn access(&self) -> Access {
        self.stored.source().access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let (whole, format): ([u32; 2], _) = (self.size().into(), self.format());
        let (mut start, mut size, mut rows) = ([0; 2], [0; 2], [[0.0; 3]; 2]);
        for (upright, (axis, is_mirrored)) in self.axes.into_iter().enumerate() {
            let (first, len) = ([rect.x, rect.y][upright], rect.size()[upright]);
            (start[axis], size[axis]) = (if is_mirrored { whole[upright] - first - len } else { first }, len);
            (rows[upright][axis], rows[upright][2]) = if is_mirrored { (-1.0, f64::from(len - 1)) } else { (1.0, 0.0) };
        }
        let mut stored = Pixels::zeroed(size, format.channels, format.sample)?;
        self.stored.source().read(Rect::new(start[0], start[1], size[0], size[1]), stored.bytes_mut())?;
        let turn = Warp::affine(rows).size(rect.width, rect.height).sampling(Method::Nearest);
        let mut resampler = Resampler::builder().backend(Backend::Cpu).threads(1).build()?;
        with_sample!(format.sample, T => {
            let from = ImageView::<T>::new(bytemuck::cast_slice(stored.bytes()), size[0], size[1], format.channels)?;
            let to = ImageViewMut::<T>::new(bytemuck::cast_slice_mut(bytes), rect.width, rect.height, format.channels)?;
            Ok(resampler.run_into(from, &turn, to)?)
        })
    }
}

impl Streamed for Turned {
    fn finish(&self) -> Result<Vec<String>> {
        self.stored.finish()
    }
}
