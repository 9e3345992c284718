//! Turns a picture as its EXIF orientation says.

use super::picture::{Picture, Pixels, with_pixels};
use crate::files::error::Result;
use crate::{Backend, Method, Resampler, Warp};

pub(crate) fn turned_upright(mut picture: Picture) -> Result<Picture> {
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
    let mut resampler =
        Resampler::builder().backend(Backend::Cpu).threads(rayon::current_num_threads().min(1024)).build()?;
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
