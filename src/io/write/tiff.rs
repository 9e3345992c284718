//! TIFF with one strip a band and the directory at the end. It becomes BigTIFF only if it must.

use std::fs::File;
use std::io::{Seek, Write};

use wgpu_resample::{Alpha, SampleType};

use super::{Compression, Encoded, Streaming, Target, Written, deflate};
use crate::io::Result;
use crate::io::ifd::{self, Field, tag};

pub(super) struct Tiff;

/// Room for either kind of header.
const FIRST_STRIP: u64 = 16;

const _: () = assert!(cfg!(target_endian = "little"), "samples are written as they lie in memory");

impl Streaming for Tiff {
    /// Without compression the header is known now, so the file can go straight down a pipe.
    fn header(&self, target: &Target) -> Result<Vec<u8>> {
        if target.compression != Compression::None {
            return Ok(vec![0; FIRST_STRIP as usize]);
        }
        let tops = (0..target.size[1]).step_by(target.band_rows as usize);
        let lens: Vec<_> =
            tops.map(|top| u64::from(target.band_rows.min(target.size[1] - top)) * target.row_bytes() as u64).collect();
        Ok(ends(target, &lens).0)
    }

    fn encode(&self, target: &Target, _: u32, samples: &[u8]) -> Result<Encoded> {
        if target.compression == Compression::None {
            return Ok(Encoded::UNCHANGED);
        }
        let (channels, mut differences) = (target.channels, Vec::with_capacity(samples.len()));
        for row in samples.chunks_exact(target.row_bytes()) {
            if target.sample == SampleType::U16 {
                let (first, words) = (&row[..2 * channels], row.as_chunks::<2>().0);
                let pairs = words[channels..].iter().zip(words);
                differences.extend(first);
                differences.extend(
                    pairs.flat_map(|(&a, &b)| u16::from_ne_bytes(a).wrapping_sub(u16::from_ne_bytes(b)).to_le_bytes()),
                );
                continue;
            }
            // The predictor for floats first sorts a row's bytes by their significance.
            let sorted: Option<Vec<u8>> = (target.sample == SampleType::F32)
                .then(|| (0..4).rev().flat_map(|byte| row[byte..].iter().step_by(4).copied()).collect());
            let row = sorted.as_deref().unwrap_or(row);
            differences.extend(&row[..channels]);
            differences.extend(row[channels..].iter().zip(row).map(|(a, b)| a.wrapping_sub(*b)));
        }
        Ok(deflate::zlib(&differences, target.compression)?.into())
    }

    fn finish(&self, target: &Target, bands: &[Written], file: &mut File) -> Result<()> {
        let (header, trailer) = ends(target, &bands.iter().map(|band| band.len).collect::<Vec<_>>());
        file.write_all(&trailer)?;
        if target.compression != Compression::None {
            file.rewind()?;
            file.write_all(&header)?;
        }
        Ok(())
    }
}

/// What comes before and after strips of these lengths.
fn ends(target: &Target, lens: &[u64]) -> (Vec<u8>, Vec<u8>) {
    let (metadata, is_float) = (&target.metadata, target.sample == SampleType::F32);
    let mut directory = metadata.exif.as_ref().map(|exif| exif.for_tiff(target.size)).unwrap_or_default();
    let offsets: Vec<_> = lens.iter().scan(FIRST_STRIP, |at, len| Some(std::mem::replace(at, *at + len))).collect();
    let end = FIRST_STRIP + lens.iter().sum::<u64>();
    let is_compressed = target.compression != Compression::None;
    let extra = match target.alpha {
        Alpha::Premultiplied => 1,
        Alpha::Straight => 2,
        _ => 0,
    };
    directory.fields.extend([
        (tag::WIDTH, Field::longs(&[target.size[0].into()])),
        (tag::HEIGHT, Field::longs(&[target.size[1].into()])),
        (tag::BITS, Field::shorts(&vec![8 * target.sample.bytes() as u16; target.channels])),
        (tag::COMPRESSION, Field::shorts(&[if is_compressed { 8 } else { 1 }])),
        (tag::PHOTOMETRIC, Field::shorts(&[if target.channels > 2 { 2 } else { 1 }])),
        (tag::STRIP_OFFSETS, Field::longs(&offsets)),
        (tag::SAMPLES, Field::shorts(&[target.channels as u16])),
        (tag::STRIP_ROWS, Field::longs(&[target.band_rows.into()])),
        (tag::STRIP_BYTES, Field::longs(lens)),
        (tag::PLANAR, Field::shorts(&[1])),
        (tag::SAMPLE_FORMAT, Field::shorts(&vec![if is_float { 3 } else { 1 }; target.channels])),
    ]);
    directory.fields.extend(is_compressed.then(|| (tag::PREDICTOR, Field::shorts(&[if is_float { 3 } else { 2 }]))));
    directory.fields.extend(target.channels.is_multiple_of(2).then(|| (tag::EXTRA_SAMPLES, Field::shorts(&[extra]))));
    directory.fields.extend(metadata.profile.as_ref().map(|profile| (tag::PROFILE, Field::opaque(profile))));
    directory.fields.extend(target.no_data.as_ref().map(|value| (tag::NO_DATA, Field::text(value))));
    if let Some(resolution) = metadata.resolution {
        directory.set_resolution(resolution);
    }
    let at = end.next_multiple_of(2);
    let is_big = at + directory.to_bytes(at, false).len() as u64 > u32::MAX.into();
    let mut header = ifd::header(at, is_big);
    header.resize(FIRST_STRIP as usize, 0);
    (header, [vec![0; (at - end) as usize], directory.to_bytes(at, is_big)].concat())
}
