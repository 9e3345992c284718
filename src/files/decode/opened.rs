//! What every decoder is given: the file, what is wanted of it, and limits on its pixels.

use super::limit::{Limit, is_small};
use super::picture::{Picture, Reading, Sequence, SequenceKind};
use super::pixels::Pixels;
use super::shared::{SharedFile, Stream, all_of};
use super::threads::Threads;
use crate::files::error::{Error, Result};
use crate::pixels::Layout;
use crate::{PixelFormat, Resize, SampleType};

pub(crate) type Decoder = fn(&OpenedFile) -> Result<Picture>;

#[derive(Clone)]
pub(crate) struct OpenedFile {
    pub shared: SharedFile,
    /// Only a long pipe cannot, and only PNG and PNM are given one.
    pub can_seek: bool,
    /// For a picture in memory, and for one that streams.
    pub held: Limit,
    pub streamed: Limit,
    /// What compressed metadata may grow to. It holds even for a description, which has no limit on pixels.
    pub metadata_bytes: u64,
    /// The resizes for whose sake the picture may be decoded at a smaller size.
    pub thumbnails: Vec<Resize>,
    pub is_turned_upright: bool,
    /// Whether only a description is wanted. The decoder then gives [`Picture::undecoded`].
    pub skips_pixels: bool,
    pub page: usize,
    pub reading: Reading,
    /// Replaces the file's own.
    pub no_data: Option<f64>,
    pub threads: Threads,
}

impl OpenedFile {
    pub fn stream(&self) -> Stream {
        self.shared.stream()
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        all_of(&mut self.stream())
    }

    /// A picture in memory, whose pixels `decode` fills if they are wanted.
    pub fn held_picture(
        &self,
        size: [u32; 2],
        channels: usize,
        sample: SampleType,
        decode: impl FnOnce(&mut Pixels) -> Result<()>,
    ) -> Result<Picture> {
        if self.skips_pixels {
            return Picture::undecoded(size, channels, sample);
        }
        let mut pixels = self.held.allocate(size, channels, sample)?;
        decode(&mut pixels).map(|()| Picture::new(pixels))
    }

    /// The picture that is wanted, of `count` that `decode` gives by their number. It comes with the means to get the others.
    pub fn one_of(
        &self,
        count: usize,
        kind: SequenceKind,
        mut decode: impl FnMut(usize, Reading) -> Result<Picture> + Send + 'static,
    ) -> Result<Picture> {
        if self.page >= count {
            return Err(Error::NoSuchPage { page: self.page, pages: count }.into());
        }
        let picture = decode(self.page, self.reading)?;
        Ok(Picture { sequence: Some(Sequence::new(count, kind, decode)), ..picture })
    }

    /// By how much a picture may be reduced along each of its stored axes, so that twice each thumbnail's size remains.
    pub fn most_reduction(&self, size: [u32; 2], orientation: u16) -> [f64; 2] {
        let order = if orientation > 4 && self.is_turned_upright { [1, 0] } else { [0, 1] };
        let most = |thumbnail: &Resize| {
            let placement = thumbnail.placement(size[order[0]], size[order[1]]);
            placement.map_or([1.0; 2], |it| order.map(|axis| 0.5 / it.scale()[axis]))
        };
        self.thumbnails.iter().map(most).reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])]).unwrap_or([1.0; 2])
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
