//! What every decoder is given: the file's bytes, and limits on its pixels.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use image::ImageDecoder;

use super::picture::{Body, Picture};
use super::pixels::Pixels;
use crate::files::error::{Error, Result, fail};
use crate::files::memory;
use crate::pixels::Layout;
use crate::{PixelFormat, Rect, Resize, SampleType, Source};

pub(crate) trait Stream: BufRead + Seek + Send {}
impl<T: BufRead + Seek + Send> Stream for T {}

pub(crate) type Decoder = fn(Opened) -> Result<Picture>;

/// A picture up to this size is decoded whole, which costs less than streaming it.
const SMALL_BYTES: u64 = 4 << 20;

pub(crate) struct Opened {
    pub stream: Box<dyn Stream>,
    /// Only a long pipe cannot, and only PNG and PNM are given one.
    pub can_seek: bool,
    /// For a picture in memory, and for one that streams.
    pub held: Limit,
    pub streamed: Limit,
    /// The resize for whose sake the picture may be decoded at a smaller size.
    pub thumbnail: Option<Resize>,
    pub is_turned_upright: bool,
}

impl Opened {
    /// By how much a picture may be reduced along each of its stored axes, so that twice the thumbnail's size remains.
    pub fn most_reduction(&self, size: [u32; 2], orientation: u16) -> [f64; 2] {
        let order = if orientation > 4 && self.is_turned_upright { [1, 0] } else { [0, 1] };
        let placement = self.thumbnail.as_ref().and_then(|it| it.placement(size[order[0]], size[order[1]]).ok());
        placement.map_or([1.0; 2], |it| order.map(|axis| 0.5 / it.scale()[axis]))
    }

    /// The layout of a picture whose format can stream, and whether it is large enough to.
    pub fn layout(&self, size: [u64; 2], channels: usize, sample: SampleType) -> Result<(Layout, bool)> {
        let format = PixelFormat::conventional(sample, channels);
        let [width, height] = self.streamed.check(size, format.pixel_bytes())?;
        // A few rows are always held.
        self.held.check([size[0], size[1].min(8)], format.pixel_bytes())?;
        Ok((Layout::new(width, height, format)?, !is_small([width, height], format.pixel_bytes())))
    }
}

pub(crate) fn is_small(size: [u32; 2], pixel_bytes: usize) -> bool {
    (u64::from(size[0]) * u64::from(size[1])).saturating_mul(pixel_bytes as u64) <= SMALL_BYTES
}

/// A reader that cannot seek, for decoders that demand the ability and do not use it.
pub(crate) struct Pipe<R>(pub R);

impl<R: Read> Read for Pipe<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes)
    }
}

impl<R> Seek for Pipe<R> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

/// The most bytes that a decoded picture may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit(pub u64);

impl Limit {
    pub fn check(self, [width, height]: [u64; 2], pixel_bytes: usize) -> Result<[u32; 2]> {
        if width == 0 || height == 0 {
            fail!("its size of {width}x{height} is empty");
        }
        if width.max(height) > i32::MAX as u64 {
            fail!(Unsupported: "its size of {width}x{height} passes the limit of {} pixels a side", i32::MAX);
        }
        let (bytes, [width, height]) =
            (u128::from(width * height) * pixel_bytes as u128, [width as u32, height as u32]);
        if bytes > self.0.into() {
            return Err(Error::SourceTooLarge { width, height, bytes, limit: self.0 }.into());
        }
        Ok([width, height])
    }

    /// A picture's pixels in memory.
    pub fn held(self, body: Body) -> Result<Pixels> {
        match body {
            Body::Held(pixels) => Ok(pixels),
            Body::Streamed(source) => self.hold(&*source),
        }
    }

    /// Reads a source whole.
    pub fn hold(self, source: &dyn Source) -> Result<Pixels> {
        let mut pixels = self.allocate(source.size().into(), source.format().channels, source.format().sample)?;
        let (width, height) = source.size();
        source.read(Rect::new(0, 0, width, height), pixels.bytes_mut()).map(|()| pixels)
    }

    pub fn allocate(self, size: [u32; 2], channels: usize, sample: SampleType) -> Result<Pixels> {
        Pixels::zeroed(self.check(size.map(u64::from), channels * sample.bytes())?, channels, sample)
    }
}

pub(crate) fn all_of(input: &mut (impl Read + ?Sized)) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(crate) fn with_image_crate(mut decoder: impl ImageDecoder, limit: Limit) -> Result<Picture> {
    let (colour, profile) = (decoder.color_type(), decoder.icc_profile()?);
    let mut pixels = limit.allocate(decoder.dimensions().into(), colour.channel_count().into(), sample_of(colour))?;
    // These decoders keep a row or two of their own.
    memory::ensure(4 * (pixels.bytes().len() / pixels.size()[1] as usize) as u64)?;
    decoder.read_image(pixels.bytes_mut())?;
    let mut picture = Picture::new(pixels);
    picture.metadata.profile = profile;
    Ok(picture)
}

pub(crate) fn sample_of(colour: image::ColorType) -> SampleType {
    match colour.bytes_per_pixel() / colour.channel_count() {
        1 => SampleType::U8,
        2 => SampleType::U16,
        _ => SampleType::F32,
    }
}
