//! Radiance HDR, which is only read.

use image::codecs::hdr::HdrDecoder;

use crate::files::decode::{OpenedFile, Picture, with_image_crate};
use crate::files::error::Result;

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    // The strict decoder refuses the signature `#?RGBE`, which several programs write.
    Ok(with_image_crate(HdrDecoder::new_nonstrict(file.stream())?, file)?.in_linear_light())
}
