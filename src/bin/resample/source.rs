//! Opens an input and turns it upright.

use std::path::Path;

use wgpu_resample::{Backend, Method, Resampler, Warp};

use crate::args::Running;
use crate::console::Failure;
use crate::io::read::{self, Limit};
use crate::io::{self, Format, Picture, Pixels, with_pixels};

pub fn open_as_stored(path: &Path, running: &Running) -> Result<Picture, Failure> {
    Ok(read::open(path, Limit(running.max_source)).map_err(|error| Failure::about(path, error))?.0)
}

/// Also gives the file's format, if that can be written.
pub fn open(path: &Path, running: &Running) -> Result<(Picture, Option<Format>), Failure> {
    let upright = |(picture, format)| Ok((turned_upright(picture, running.threads())?, format));
    read::open(path, Limit(running.max_source)).and_then(upright).map_err(|error| Failure::about(path, error))
}

fn turned_upright(mut picture: Picture, threads: usize) -> io::Result<Picture> {
    let stored @ [width, height] = picture.pixels.size();
    let [last_x, last_y] = stored.map(|side| f64::from(side - 1));
    let ([x, mirrored_x], [y, mirrored_y]) =
        ([[1.0, 0.0, 0.0], [-1.0, 0.0, last_x]], [[0.0, 1.0, 0.0], [0.0, -1.0, last_y]]);
    let rows = match std::mem::replace(&mut picture.orientation, 1) {
        2 => [mirrored_x, y],
        3 => [mirrored_x, mirrored_y],
        4 => [x, mirrored_y],
        5 => [y, x],
        6 => [mirrored_y, x],
        7 => [mirrored_y, mirrored_x],
        8 => [y, mirrored_x],
        _ => return Ok(picture),
    };
    let is_transposed = rows[0][0] == 0.0;
    let size = if is_transposed { [height, width] } else { stored };
    let (warp, channels) =
        (Warp::affine(rows).size(size[0], size[1]).sampling(Method::Nearest), picture.pixels.channels());
    let mut resampler = Resampler::builder().backend(Backend::Cpu).threads(threads).build()?;
    picture.pixels =
        with_pixels!(&picture.pixels, image => Pixels::new(resampler.run(image, &warp)?.into_vec(), size, channels)?);
    if let Some(resolution) = picture.metadata.resolution.as_mut().filter(|_| is_transposed) {
        resolution.density.reverse();
    }
    if let Some(exif) = picture.metadata.exif.as_mut().filter(|_| is_transposed) {
        exif.transpose();
    }
    Ok(picture)
}
