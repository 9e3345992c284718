//! HEVC, by `heifer-hevc-dec`.

use heifer_hevc_dec::decoder::{DecodeOptions, decode_picture};
use heifer_hevc_dec::nal::NalUnit;
use heifer_hevc_dec::params::ParameterSets;
use heifer_hevc_dec::recon::Frame;
use oxideav_heif::hvcc::split_length_prefixed;
use oxideav_heif::{Chroma, Colr, ImageNode};

use super::compose::{Decoded, frame};
use super::slice;
use crate::files::decode::{OpenedFile, Picture};
use crate::files::error::{Error, Result, fail};

type HevcResult<T> = std::result::Result<T, heifer_hevc_dec::Error>;

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    super::read::read(file, decode)
}

fn decode(node: &ImageNode, data: &[u8], max_pixels: u64, threads: usize) -> Result<Decoded> {
    let (picture, sets) = decode_units(&units(node, data)?, max_pixels, threads).map_err(in_own_words)?;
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

/// The parameter sets, and then the item's own NAL units.
fn units<'a>(node: &'a ImageNode, data: &'a [u8]) -> Result<Vec<&'a [u8]>> {
    let Some(config) = node.properties.hvcc() else { fail!(Unsupported: "its picture is not coded as HEVC") };
    let parameters = config.arrays.iter().flat_map(|array| &array.nal_units).map(Vec::as_slice);
    Ok(parameters.chain(split_length_prefixed(data, config.length_size)?).collect())
}

/// Each unit behind a start code.
fn stream(units: &[&[u8]]) -> Vec<u8> {
    Vec::from_iter(units.iter().flat_map(|unit| [&[0, 0, 0, 1], *unit])).concat()
}

fn decode_units(units: &[&[u8]], max_pixels: u64, threads: usize) -> HevcResult<(Frame, ParameterSets)> {
    let (parsed, mut sets) =
        (units.iter().map(|unit| NalUnit::parse(unit)).collect::<HevcResult<Vec<_>>>()?, ParameterSets::default());
    let is_slice = |unit: &&NalUnit<'_>| unit.header.unit_type.is_slice();
    parsed.iter().take_while(|unit| !is_slice(unit)).try_for_each(|unit| sets.add(unit).map(drop))?;
    if let [only] = Vec::from_iter(parsed.iter().filter(is_slice))[..]
        && let Some(frame) = slice::decode(only, &sets, max_pixels, threads)?
    {
        return Ok((frame, sets));
    }
    Ok((decode_picture(&stream(units), DecodeOptions { max_pixels, ..Default::default() })?, sets))
}

fn in_own_words(error: heifer_hevc_dec::Error) -> Error {
    match error {
        heifer_hevc_dec::Error::Unimplemented(tool) => {
            Error::Unsupported { reason: format!("its HEVC data uses a tool that is not supported ({tool})") }
        }
        _ => Error::Damaged { reason: "its HEVC data is damaged or cut short".into() },
    }
}

#[cfg(test)]
mod tests {
    use oxideav_heif::HeifFile;
    use oxideav_heif::derived::build_primary_graph;

    use super::*;

    #[test]
    fn a_slice_has_the_crates_own_samples_on_one_thread_and_on_two() {
        let file = HeifFile::parse(include_bytes!("../../../../tests/pictures/offsets.heic")).unwrap();
        let node = build_primary_graph(&file).unwrap();
        let data = file.item_data(node.item.id).unwrap();
        let units = units(&node, &data).unwrap();
        let expected = decode_picture(&stream(&units), DecodeOptions::default()).unwrap();
        let (_, sets) = decode_units(&units, u64::MAX, 1).unwrap();
        let only = NalUnit::parse(units.last().unwrap()).unwrap();
        for threads in [1, 2] {
            assert!(slice::decode(&only, &sets, u64::MAX, threads).unwrap().unwrap().planes == expected.planes);
        }
    }
}
