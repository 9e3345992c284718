//! Turns a picture as its EXIF orientation says.

use super::limit::{Limit, is_small};
use super::picture::{Body, Picture, Streamed};
use super::pixels::Pixels;
use crate::files::error::Result;
use crate::files::metadata::Affine;
use crate::{Access, PixelFormat, Rect, Source, SourceResult};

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

/// `stored` can give any rectangle.
#[cfg(any(feature = "avif", feature = "heic"))]
pub(crate) fn turned(stored: Box<dyn Streamed>, orientation: u16) -> Box<dyn Streamed> {
    match axes(orientation) {
        Some(axes) => Box::new(Turned { stored: Body::Streamed(stored), axes }),
        None => stored,
    }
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
        let (mut start, mut size) = ([0; 2], [0; 2]);
        for (upright, (axis, is_mirrored)) in self.axes.into_iter().enumerate() {
            let (first, len) = ([rect.x, rect.y][upright], rect.size()[upright]);
            (start[axis], size[axis]) = (if is_mirrored { whole[upright] - first - len } else { first }, len);
        }
        let (source, pixel_bytes, mut copy) = (self.stored.source(), format.pixel_bytes(), None);
        let (stored, stride) = match source.lend() {
            Some((all, stride)) => (&all[start[1] as usize * stride + start[0] as usize * pixel_bytes..], stride),
            None => {
                let copy = copy.insert(Pixels::zeroed(size, format.channels, format.sample)?);
                source.read(Rect::new(start[0], start[1], size[0], size[1]), copy.bytes_mut())?;
                (copy.bytes(), size[0] as usize * pixel_bytes)
            }
        };
        let offsets = self.axes.map(|(axis, is_mirrored)| {
            let (len, step) = (size[axis] as usize, [pixel_bytes, stride][axis]);
            move |at: usize| step * if is_mirrored { len - 1 - at } else { at }
        });
        let width = rect.width as usize;
        // With a size that is known, a pixel is copied by a few moves and not by a call.
        match pixel_bytes {
            1 => gather(stored, offsets, bytes, width, 1),
            2 => gather(stored, offsets, bytes, width, 2),
            3 => gather(stored, offsets, bytes, width, 3),
            4 => gather(stored, offsets, bytes, width, 4),
            6 => gather(stored, offsets, bytes, width, 6),
            8 => gather(stored, offsets, bytes, width, 8),
            _ => gather(stored, offsets, bytes, width, pixel_bytes),
        }
        Ok(())
    }
}

/// Fills rows of `width` with the pixels that lie at the sum of their column's and their row's offset.
#[inline(always)]
fn gather(stored: &[u8], [of_x, of_y]: [impl Fn(usize) -> usize; 2], out: &mut [u8], width: usize, pixel_bytes: usize) {
    /// The stored rows that so many columns come from stay in the first cache.
    const BLOCK: usize = 64;
    for left in (0..width).step_by(BLOCK) {
        let offsets = Vec::from_iter((left..width.min(left + BLOCK)).map(&of_x));
        for (y, row) in out.chunks_exact_mut(width * pixel_bytes).enumerate() {
            let stored = &stored[of_y(y)..];
            for (pixel, &offset) in row[left * pixel_bytes..].chunks_exact_mut(pixel_bytes).zip(&offsets) {
                pixel.copy_from_slice(&stored[offset..][..pixel_bytes]);
            }
        }
    }
}

impl Streamed for Turned {
    fn finish(&self) -> Result<Vec<String>> {
        self.stored.finish()
    }
}
