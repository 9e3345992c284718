//! BMP with a version 5 header, which holds alpha and a profile, and rows from the top, so that it streams.

use std::fs::File;
use std::io::Write;

use super::{Encoded, Part, Streaming, Target};
use crate::io::{Result, fail};

pub(super) struct Bmp;

const FILE_HEADER: u32 = 14;
const INFO_HEADER: u32 = 124;

fn pixel_bytes(target: &Target) -> usize {
    4 - target.channels % 2
}

fn stride(target: &Target) -> usize {
    (target.size[0] as usize * pixel_bytes(target)).next_multiple_of(4)
}

impl Streaming for Bmp {
    fn header(&self, target: &Target) -> Result<Vec<u8>> {
        let profile = target.metadata.profile.as_ref().map_or(0, Vec::len) as u64;
        let (start, pixels) = (FILE_HEADER + INFO_HEADER, stride(target) as u64 * u64::from(target.size[1]));
        let Ok(len) = u32::try_from(u64::from(start) + pixels + profile) else {
            fail!("{pixels} bytes of pixels pass BMP's limit of 4 GiB; TIFF or PNG can hold them");
        };
        let has_alpha = pixel_bytes(target) == 4;
        let planes_and_bits = 1 | (8 * pixel_bytes(target) as u32) << 16;
        let (bit_fields, masks) = if has_alpha { (3, [0xff_0000, 0xff00, 0xff, 0xff00_0000]) } else { (0, [0; 4]) };
        let [across, down] = target.metadata.resolution.map_or([0; 2], |resolution| resolution.metric());
        let (space, profile_at) = if profile > 0 { (b"MBED", INFO_HEADER + pixels as u32) } else { (b"sRGB", 0) };
        let words = [
            &[len, 0, start][..],
            &[
                INFO_HEADER,
                target.size[0],
                target.size[1].wrapping_neg(),
                planes_and_bits,
                bit_fields,
                pixels as u32,
                across,
                down,
                0,
                0,
            ],
            &masks,
            &[u32::from_be_bytes(*space)],
            // No end points or gammas, then the perceptual intent.
            &[0; 12],
            &[4, profile_at, profile as u32, 0],
        ];
        Ok(b"BM".iter().copied().chain(words.concat().into_iter().flat_map(u32::to_le_bytes)).collect())
    }

    fn encode(&self, target: &Target, _: u32, samples: &[u8]) -> Result<Encoded> {
        let (size, mut out) = (pixel_bytes(target), vec![0; samples.len() / target.row_bytes() * stride(target)]);
        let order = if target.channels < 3 { [0, 0, 0, 1] } else { [2, 1, 0, 3] };
        for (to, from) in out.chunks_exact_mut(stride(target)).zip(samples.chunks_exact(target.row_bytes())) {
            for (to, from) in to.chunks_exact_mut(size).zip(from.chunks_exact(target.channels)) {
                to.iter_mut().zip(order).for_each(|(to, channel)| *to = from[channel]);
            }
        }
        Ok(out.into())
    }

    fn finish(&self, target: &Target, _: &[Part], file: &mut File) -> Result<()> {
        Ok(file.write_all(target.metadata.profile.as_deref().unwrap_or_default())?)
    }
}
