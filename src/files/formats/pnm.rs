//! PBM, PGM, PPM and PAM. The last three are written, in binary.

use std::io::{Read, Seek, SeekFrom};

use image::ImageDecoder;
use image::codecs::pnm::{
    ArbitraryHeader, BitmapHeader, GraymapHeader, PixmapHeader, PnmDecoder, PnmHeader, SampleEncoding,
};

use crate::files::decode::{InRows, OpenedFile, Picture, RowDecoder, Stream, sample_of};
use crate::files::encode::{Abilities, Encoded, Encoder, PageTarget, big_endian};
use crate::files::error::{Result, fail};
use crate::files::metadata::{Form, Meaning, NoData};
use crate::{Access, Alpha, SampleType, memory};

fn pam_header([width, height]: [u32; 2], channels: usize, maxval: u32) -> String {
    let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][channels - 1];
    format!("P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {maxval}\nTUPLTYPE {kind}\nENDHDR\n")
}

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let mut stream = file.stream();
    let (_, header) = PnmDecoder::new(&mut stream)?.into_inner();
    let colour = PnmDecoder::new(&header_for(&header, 1)?[..])?.color_type();
    let size = [header.width(), header.height()].map(u64::from);
    let (layout, is_large) = file.layout(size, colour.channel_count().into(), sample_of(colour))?;
    let stored_row = match (header.subtype().sample_encoding(), header.as_bitmap()) {
        (SampleEncoding::Ascii, _) => None,
        (_, Some(_)) => Some(size[0].div_ceil(8)),
        (_, None) => Some(layout.row_bytes() as u64),
    };
    let (mut start, mut access) = (0, Access::Forward);
    if file.can_seek {
        (start, access) = (stream.stream_position()?, stored_row.map_or(Access::Restartable, |_| Access::Strips));
        if stream.seek(SeekFrom::End(0))? < start.saturating_add(stored_row.unwrap_or(size[0]).saturating_mul(size[1]))
        {
            fail!("it is cut short");
        }
        stream.seek(SeekFrom::Start(start))?;
    }
    // The decoder keeps a row or two of its own.
    memory::ensure(4 * layout.row_bytes() as u64)?;
    let bits = Some(header.maximal_sample() + 1)
        .filter(|levels| levels.is_power_of_two())
        .map(|levels| levels.ilog2() as usize);
    // The decoder stretches any other range over that of the sample type.
    let stretch = f64::from(layout.format.sample.full_scale()) / f64::from(header.maximal_sample());
    let no_data = file.no_data.filter(|_| bits.is_none()).map(|value| NoData::of((value * stretch).round()));
    let rows =
        InRows::new(PnmRows { stream, header, row_bytes: layout.row_bytes(), start, stored_row }, layout, access);
    let mut picture =
        if is_large || file.skips_pixels { Picture::streamed(rows) } else { Picture::new(file.held.hold(&rows)?) };
    picture.metadata.form = bits.filter(|bits| !matches!(bits, 0 | 8 | 16)).map(Form::unsigned);
    picture.metadata.no_data = no_data;
    Ok(picture)
}

/// The header of the same file with another height.
fn header_for(header: &PnmHeader, height: u32) -> Result<Vec<u8>> {
    let shorter: PnmHeader = match (header.as_bitmap(), header.as_graymap(), header.as_pixmap(), header.as_arbitrary())
    {
        (Some(own), ..) => BitmapHeader { height, ..*own }.into(),
        (_, Some(own), ..) => GraymapHeader { height, ..*own }.into(),
        (_, _, Some(own), _) => PixmapHeader { height, ..*own }.into(),
        // The tuple type is optional, but without it the decoder takes any samples for bytes.
        (.., Some(&ArbitraryHeader { width, depth: depth @ 1..=4, maxval, tupltype: None, .. })) => {
            return Ok(pam_header([width, height], depth as usize, maxval).into_bytes());
        }
        (.., Some(own)) => ArbitraryHeader { height, ..own.clone() }.into(),
        _ => fail!("its header is of no known kind"),
    };
    let mut bytes = Vec::new();
    shorter.write(&mut bytes)?;
    Ok(bytes)
}

/// Each run of rows is decoded as a picture of its own.
struct PnmRows {
    stream: Stream,
    header: PnmHeader,
    row_bytes: usize,
    /// Where the samples start, and the bytes that a row takes there unless it is text.
    start: u64,
    stored_row: Option<u64>,
}

impl RowDecoder for PnmRows {
    fn next(&mut self, bytes: &mut [u8]) -> Result<()> {
        let header = header_for(&self.header, (bytes.len() / self.row_bytes) as u32)?;
        Ok(PnmDecoder::new(header.as_slice().chain(&mut self.stream))?.read_image(bytes)?)
    }

    fn seek(&mut self, from: u32, y: u32) -> Result<u32> {
        if self.stored_row.is_none() && y >= from {
            return Ok(from);
        }
        let y = self.stored_row.map_or(0, |_| y);
        self.stream.seek(SeekFrom::Start(self.start + self.stored_row.unwrap_or(0) * u64::from(y)))?;
        Ok(y)
    }
}

pub(crate) struct Pnm {
    pub is_pam: bool,
}

impl Encoder for Pnm {
    fn abilities(&self) -> Abilities {
        let samples = &[SampleType::U8, SampleType::U16];
        let holds_form: fn(&Form, usize) -> bool = |form, _| form.meaning == Meaning::Level && !form.is_measurement();
        if self.is_pam {
            Abilities { holds_form, alpha: &[Alpha::Straight], ..Abilities::bare("PAM", &["pam"], samples) }
        } else {
            Abilities { holds_form, ..Abilities::bare("PNM", &["pnm", "ppm", "pgm"], samples) }
        }
    }

    fn header(&self, target: &PageTarget) -> Result<Vec<u8>> {
        let ([width, height], maxval) = (target.size, target.form.full_scale() as u32);
        let header = if self.is_pam {
            pam_header(target.size, target.channels, maxval)
        } else {
            format!("P{}\n{width} {height}\n{maxval}\n", if target.channels == 1 { 5 } else { 6 })
        };
        Ok(header.into_bytes())
    }

    fn encode(&self, target: &PageTarget, _: u32, samples: &[u8]) -> Result<Encoded> {
        Ok(if target.form.bytes() == 2 { big_endian(samples).into() } else { Encoded::UNCHANGED })
    }
}
