//! Radiance HDR, which is only read.

use image::codecs::hdr::HdrDecoder;

use crate::files::decode::{Limit, Picture, Stream, with_image_crate};
use crate::files::error::Result;

pub(crate) fn read(input: &mut dyn Stream, limit: Limit) -> Result<Picture> {
    // The strict decoder refuses the signature `#?RGBE`, which several programs write.
    Ok(with_image_crate(HdrDecoder::new_nonstrict(input)?, limit)?.in_linear_light())
}
