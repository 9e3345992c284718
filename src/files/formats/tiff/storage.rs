//! How a directory says that its samples are stored.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use crate::Alpha;
use crate::files::decode::{Limit, OpenedFile};
use crate::files::error::{Result, fail};
use crate::files::metadata::ifd::{Directory, tag};
use crate::files::metadata::{Form, Meaning, NoData, Number};

pub(super) mod compression {
    pub const NONE: u64 = 1;
    pub const HUFFMAN: u64 = 2;
    pub const FAX_3: u64 = 3;
    pub const FAX_4: u64 = 4;
    pub const LZW: u64 = 5;
    pub const JPEG: u64 = 7;
    pub const DEFLATE: u64 = 8;
    pub const PACK_BITS: u64 = 32773;
    pub const OLD_DEFLATE: u64 = 32946;
    pub const ZSTANDARD: u64 = 50000;
    pub const WEBP: u64 = 50001;

    pub fn takes_predictor(compression: u64) -> bool {
        matches!(compression, LZW | DEFLATE | OLD_DEFLATE | ZSTANDARD)
    }
}

pub(super) mod photometric {
    pub const WHITE_IS_ZERO: u64 = 0;
    pub const BLACK_IS_ZERO: u64 = 1;
    pub const RGB: u64 = 2;
    pub const PALETTE: u64 = 3;
    pub const MASK: u64 = 4;
    pub const INKS: u64 = 5;
    pub const YCBCR: u64 = 6;
    /// CIELAB, with a and b signed, with both offset by half their range, and in the ranges of colour faxes.
    pub const LAB: u64 = 8;
    pub const ICC_LAB: u64 = 9;
    pub const ITU_LAB: u64 = 10;
    /// A camera's sensor, before and after its colours are interpolated.
    pub const MOSAIC: u64 = 32803;
    pub const RAW: u64 = 34892;
}

#[derive(Clone)]
pub(super) struct Storage {
    pub directory: Directory,
    pub size: [u32; 2],
    pub channels: usize,
    pub bits: usize,
    pub number: Number,
    pub photometric: u64,
    pub compression: u64,
    pub is_planar: bool,
    /// The size of a strip or tile. Those at the right and bottom may extend past the picture.
    pub chunk: [usize; 2],
    pub limit: Limit,
    pub predictor: u64,
    pub is_big_endian: bool,
    pub no_data: Option<f64>,
    /// The bits of each sample in a strip or tile that is left out.
    pub absent: u64,
    /// Each chunk's offset and length.
    pub places: Vec<(u64, u64)>,
    /// What the sides of JPEG chunks are divided by as they are decoded. `size` and `chunk` are then so much less.
    pub divisor: u32,
    /// What the codecs have noticed so far.
    pub warnings: Arc<Mutex<BTreeSet<String>>>,
}

impl Storage {
    pub fn new(
        directory: &Directory,
        is_big_endian: bool,
        no_data: Option<&NoData>,
        file: &OpenedFile,
    ) -> Result<Self> {
        let number_or = |tag, default| directory.number(tag).unwrap_or(default);
        let (channels, bits) =
            (number_or(tag::SAMPLES, 1).min(65535) as usize, number_or(tag::BITS, 1).min(65535) as usize);
        let is_mixed =
            |tag| directory.numbers(tag).windows(2).take(channels.saturating_sub(1)).any(|pair| pair[0] != pair[1]);
        let is_lab = matches!(directory.number(tag::PHOTOMETRIC), Some(photometric::LAB..=photometric::ITU_LAB));
        let number = match (number_or(tag::SAMPLE_FORMAT, 1), bits) {
            // Lab's own rules say which channels are signed, whatever this field claims.
            (1 | 2, 8 | 16) if is_lab && !is_mixed(tag::BITS) => Number::Unsigned,
            _ if is_mixed(tag::BITS) || is_mixed(tag::SAMPLE_FORMAT) => {
                fail!(Unsupported: "TIFF whose channels differ in type is not supported")
            }
            (1 | 4, 1..=32 | 64) => Number::Unsigned,
            (2, 1..=32 | 64) => Number::Signed,
            (3, 16 | 32 | 64) => Number::Float,
            (format, _) => fail!(Unsupported: "TIFF of sample format {format} with {bits} bits is not supported"),
        };
        let pixel_bytes = channels.max(1) * if number == Number::Unsigned && bits <= 16 { bits.div_ceil(8) } else { 4 };
        let size = file.streamed.check([number_or(tag::WIDTH, 0), number_or(tag::HEIGHT, 0)], pixel_bytes)?;
        let (chunk, offsets, lens) = match tag::TILE_SIZE.map(|tag| directory.number(tag)) {
            // Some writers list tiles under the tags of strips.
            [Some(width), Some(height)] if directory.fields.contains_key(&tag::TILE_OFFSETS) => {
                ([width, height], tag::TILE_OFFSETS, tag::TILE_BYTES)
            }
            [Some(width), Some(height)] => ([width, height], tag::STRIP_OFFSETS, tag::STRIP_BYTES),
            _ => (
                [size[0].into(), number_or(tag::STRIP_ROWS, u64::MAX).min(size[1].into())],
                tag::STRIP_OFFSETS,
                tag::STRIP_BYTES,
            ),
        };
        if chunk.contains(&0) {
            fail!("the size of a strip or tile, {}x{}, is empty", chunk[0], chunk[1]);
        }
        let compression = number_or(tag::COMPRESSION, compression::NONE);
        // What is compressed must be expanded whole.
        file.held.check([chunk[0], if compression == compression::NONE { 1 } else { chunk[1] }], pixel_bytes)?;
        let chunk = file.streamed.check(chunk, pixel_bytes)?.map(|side| side as usize);
        let predictor = if compression::takes_predictor(compression) { number_or(tag::PREDICTOR, 1) } else { 1 };
        if !matches!((predictor, bits), (1, _) | (2, 8 | 16 | 32 | 64) | (3, 16 | 32 | 64)) {
            fail!(Unsupported: "TIFF with predictor {predictor} on {bits} bits is not supported");
        }
        let (offsets, mut lens) = (directory.numbers(offsets), directory.numbers(lens));
        if lens.is_empty() && compression == compression::NONE {
            lens = vec![u64::MAX; offsets.len()];
        }
        let form = Form { number, bits, meaning: Meaning::Level };
        Ok(Self {
            directory: directory.clone(),
            size,
            channels,
            bits,
            number,
            photometric: number_or(
                tag::PHOTOMETRIC,
                if channels >= 3 { photometric::RGB } else { u64::from(bits > 1) },
            ),
            compression,
            is_planar: number_or(tag::PLANAR, 1) == 2 && channels > 1,
            chunk,
            limit: file.held,
            predictor,
            is_big_endian,
            no_data: no_data.and_then(|it| it.value(&form)),
            absent: no_data.and_then(|it| it.bits(&form)).unwrap_or(0),
            places: offsets.into_iter().zip(lens).collect(),
            divisor: 1,
            warnings: Arc::default(),
        })
    }

    /// `None` unless the reduced chunks would still join.
    pub fn reduced(&self, divisor: u32) -> Option<Self> {
        let joins = |axis: usize| self.grid()[axis] == 1 || self.chunk[axis].is_multiple_of(divisor as usize);
        let (size, chunk) =
            (self.size.map(|it| it.div_ceil(divisor)), self.chunk.map(|it| it.div_ceil(divisor as usize)));
        (joins(0) && joins(1)).then(|| Self { size, chunk, divisor, ..self.clone() })
    }

    pub fn form(&self) -> Form {
        Form { number: self.number, bits: self.bits, meaning: Meaning::Level }
    }

    /// Measurements become floats with NaN for what is missing, and white is always at the top.
    pub fn as_decoded(&self, no_data: NoData) -> NoData {
        match self.no_data {
            _ if self.form().is_measurement() => NoData { is_nan: true, ..no_data },
            Some(value) if self.photometric == photometric::WHITE_IS_ZERO => {
                NoData::of(self.form().full_scale() - value)
            }
            _ => no_data,
        }
    }

    /// How many channels hold colour. The others are extra samples.
    pub fn colour_channels(&self) -> usize {
        let declared = self.channels.saturating_sub(self.directory.numbers(tag::EXTRA_SAMPLES).len());
        match self.photometric {
            photometric::RGB | photometric::YCBCR => 3,
            photometric::LAB..=photometric::ITU_LAB if declared >= 3 => 3,
            photometric::INKS => 4,
            _ => 1,
        }
    }

    /// The first extra sample that is marked as alpha.
    pub fn marked_alpha(&self) -> Option<(usize, Alpha)> {
        let kinds = self.directory.numbers(tag::EXTRA_SAMPLES);
        let extra = (self.colour_channels()..self.channels).rev().zip(kinds.into_iter().rev());
        let marked = extra.filter_map(|(channel, kind)| match kind {
            1 => Some((channel, Alpha::Premultiplied)),
            2 => Some((channel, Alpha::Straight)),
            _ => None,
        });
        marked.min_by_key(|(channel, _)| *channel)
    }

    /// The channel that the colours have been multiplied by.
    pub fn associated_alpha(&self) -> Option<usize> {
        self.marked_alpha().filter(|(_, kind)| *kind == Alpha::Premultiplied).map(|(channel, _)| channel)
    }

    /// The channels in one chunk.
    pub fn chunk_channels(&self) -> usize {
        if self.is_planar { 1 } else { self.channels }
    }

    /// How many strips or tiles lie side by side, one above another, and in separate planes.
    pub fn grid(&self) -> [usize; 3] {
        let [columns, rows] = [0, 1].map(|axis| (self.size[axis] as usize).div_ceil(self.chunk[axis]));
        [columns, rows, if self.is_planar { self.channels } else { 1 }]
    }

    pub fn row_bytes(&self) -> usize {
        (self.chunk[0] * self.chunk_channels() * self.bits).div_ceil(8)
    }
}
