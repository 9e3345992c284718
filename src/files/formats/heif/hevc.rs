//! HEVC, by `heifer-hevc-dec`.

use heifer_hevc_dec::decoder::{DecodeOptions, decode_picture};
use heifer_hevc_dec::nal::NalUnit;
use heifer_hevc_dec::params::ParameterSets;
use oxideav_heif::hvcc::split_length_prefixed;
use oxideav_heif::{Chroma, Colr, ImageNode};

use super::compose::{Decoded, frame};
use crate::files::decode::{OpenedFile, Picture};
use crate::files::error::{Error, Result, fail};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    super::read::read(file, decode)
}

fn decode(node: &ImageNode, data: &[u8], max_pixels: u64) -> Result<Decoded> {
    let Some(config) = node.properties.hvcc() else { fail!(Unsupported: "its picture is not coded as HEVC") };
    let (mut sets, mut stream) = (ParameterSets::default(), Vec::new());
    let parameters = Vec::from_iter(config.arrays.iter().flat_map(|array| &array.nal_units).map(Vec::as_slice));
    for unit in &parameters {
        NalUnit::parse(unit).and_then(|unit| sets.add(&unit)).map_err(in_own_words)?;
    }
    for unit in parameters.into_iter().chain(split_length_prefixed(data, config.length_size)?) {
        stream.extend([0, 0, 0, 1].iter().chain(unit));
    }
    let picture = decode_picture(&stream, DecodeOptions { max_pixels, ..Default::default() }).map_err(in_own_words)?;
    let (chroma, [bits, chroma_bits]) =
        (Chroma::from_idc(picture.chroma_format).unwrap_or(Chroma::Mono), picture.bit_depth);
    if chroma != Chroma::Mono && bits != chroma_bits {
        fail!(Unsupported: "HEVC with {bits} bits of luma and {chroma_bits} of chroma is not supported");
    }
    let plane = |index: usize| {
        let (width, samples) = (picture.widths[index] as usize, &picture.planes[index]);
        if bits > 8 {
            (2 * width, bytemuck::cast_slice(samples).to_vec())
        } else {
            (width, samples.iter().map(|&it| it as u8).collect())
        }
    };
    let usability = sets.sps.iter().flatten().find_map(|sps| sps.vui.as_ref());
    let [primaries, transfer] =
        usability.map_or([2; 2], |it| [it.colour_primaries, it.transfer_characteristics].map(u16::from));
    let colour =
        Colr::Nclx { primaries, transfer, matrix: picture.matrix_coeffs.into(), full_range: picture.full_range };
    Ok((frame([picture.widths[0], picture.heights[0]], chroma, bits, plane)?, colour))
}

fn in_own_words(error: heifer_hevc_dec::Error) -> Error {
    match error {
        heifer_hevc_dec::Error::Unimplemented(tool) => {
            Error::Unsupported { reason: format!("its HEVC data uses a tool that is not supported ({tool})") }
        }
        _ => Error::Damaged { reason: "its HEVC data is damaged or cut short".into() },
    }
}
