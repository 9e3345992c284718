//! Frames that change a part of a canvas, and the whole pictures that they show. Only the canvas is kept.

use super::opened::OpenedFile;
use super::picture::{Picture, SequenceKind};
use super::pixels::Pixels;
use crate::files::error::{Result, fail};
use crate::files::metadata::Delay;
use crate::pixels::with_sample;
use crate::{PixelFormat, Sample, memory};

/// Over half an hour at thirty frames a second.
const MAX_FRAMES: usize = 1 << 16;

/// What becomes of a frame's part of the canvas before the next is drawn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Disposal {
    Keep,
    Clear,
    Restore,
}

pub(crate) struct Frame {
    /// Of the canvas's format. What lies outside the canvas is cut off.
    pub pixels: Pixels,
    pub corner: [u32; 2],
    /// Whether it is laid over the canvas by its alpha, rather than replace it.
    pub blends: bool,
    pub disposal: Disposal,
    pub delay: Delay,
}

/// Gives one frame after another.
pub(crate) type Frames = Box<dyn FnMut() -> Result<Frame> + Send>;

pub(crate) struct Animation {
    pub size: [u32; 2],
    pub format: PixelFormat,
    pub count: usize,
    /// Zero is for ever.
    pub plays: u32,
    /// Whether the first of `count` is a [poster](SequenceKind::Animation).
    pub has_poster: bool,
    /// Whether any frame can be transparent. Otherwise the canvas's alpha is dropped.
    pub has_alpha: bool,
    /// Whether it is also dropped from each frame that turns out opaque.
    pub drops_opaque_alpha: bool,
    /// All but the pixels.
    pub described: Picture,
}

/// A small file can ask for any amount of work.
pub(crate) fn check_length(file: &OpenedFile, size: [u32; 2], pixel_bytes: usize, count: usize) -> Result<()> {
    file.held.check(size.map(u64::from), pixel_bytes)?;
    if count > MAX_FRAMES {
        fail!(Unsupported: "its {count} frames pass the limit of {MAX_FRAMES}");
    } else if count == 0 {
        fail!("it has no picture");
    }
    file.streamed.check(size.map(u64::from), pixel_bytes * count).map(drop)
}

impl Animation {
    /// `start` begins at the first frame.
    pub fn open(self, file: &OpenedFile, start: impl Fn() -> Result<Frames> + Send + 'static) -> Result<Picture> {
        check_length(file, self.size, self.format.pixel_bytes(), self.count)?;
        let (mut state, skips_pixels) = (None::<(Frames, Canvas)>, file.skips_pixels);
        file.one_of(
            self.count,
            SequenceKind::Animation { plays: self.plays, has_alpha: self.has_alpha, has_poster: self.has_poster },
            move |index, _| {
                if skips_pixels {
                    let channels = self.format.channels - usize::from(self.format.alpha.is_some() && !self.has_alpha);
                    return Ok(Picture::undecoded(self.size, channels, self.format.sample)?
                        .described_as(&self.described, None));
                }
                let (mut frames, mut canvas) = match state.take().filter(|(_, canvas)| canvas.drawn <= index) {
                    Some(state) => state,
                    None => (start()?, Canvas::new(self.size, self.format)?),
                };
                let mut delay = None;
                while canvas.drawn <= index {
                    let frame = frames()?;
                    delay = Some(frame.delay).filter(|_| self.count > 1);
                    canvas.draw(frame)?;
                }
                let pixels = with_sample!(self.format.sample, T => self.shown::<T>(&canvas.pixels))?;
                state = Some((frames, canvas)).filter(|_| index + 1 < self.count);
                Ok(Picture::new(pixels).described_as(&self.described, delay))
            },
        )
    }

    fn shown<T: Sample>(&self, canvas: &Pixels) -> Result<Pixels> {
        let (samples, channels) = (bytemuck::cast_slice::<_, T>(canvas.bytes()), self.format.channels);
        let is_opaque = || samples.chunks_exact(channels).all(|pixel| opacity(pixel) == 1.0);
        let drops_alpha = self.format.alpha.is_some() && (!self.has_alpha || self.drops_opaque_alpha && is_opaque());
        let kept = channels - usize::from(drops_alpha);
        let shown = samples.chunks_exact(channels).flat_map(|pixel| &pixel[..kept]).copied();
        Pixels::new(memory::collected(samples.len() / channels * kept, shown)?, self.size, kept)
    }
}

struct Canvas {
    pixels: Pixels,
    drawn: usize,
    /// What replaces the last frame's part before the next is drawn, and its corner.
    undo: Option<(Pixels, [u32; 2])>,
}

impl Canvas {
    fn new(size: [u32; 2], format: PixelFormat) -> Result<Self> {
        Ok(Self { pixels: Pixels::zeroed(size, format.channels, format.sample)?, drawn: 0, undo: None })
    }

    fn draw(&mut self, Frame { mut pixels, corner, blends, disposal, .. }: Frame) -> Result<()> {
        if let Some((mut under, corner)) = self.undo.take() {
            self.each_row(&mut under, corner, |canvas, under| canvas.copy_from_slice(under));
        }
        let format = pixels.format();
        if disposal != Disposal::Keep {
            let mut under = Pixels::zeroed(pixels.size(), format.channels, format.sample)?;
            if disposal == Disposal::Restore {
                self.each_row(&mut under, corner, |canvas, under| under.copy_from_slice(canvas));
            }
            self.undo = Some((under, corner));
        }
        self.each_row(&mut pixels, corner, |canvas, frame| match blends && format.alpha.is_some() {
            true => with_sample!(format.sample, T => {
                lay_over::<T>(bytemuck::cast_slice_mut(canvas), bytemuck::cast_slice(frame), format.channels);
            }),
            false => canvas.copy_from_slice(frame),
        });
        self.drawn += 1;
        Ok(())
    }

    /// Each row of the canvas and of `part`, where they overlap.
    fn each_row(&mut self, part: &mut Pixels, [x, y]: [u32; 2], mut work: impl FnMut(&mut [u8], &mut [u8])) {
        let size = part.format().pixel_bytes();
        let [own_len, part_len, left] = [self.pixels.size()[0], part.size()[0], x].map(|pixels| pixels as usize * size);
        let len = part_len.min(own_len.saturating_sub(left));
        let rows = self.pixels.bytes_mut().chunks_exact_mut(own_len).skip(y as usize);
        for (own, part) in rows.zip(part.bytes_mut().chunks_exact_mut(part_len)).filter(|_| len > 0) {
            work(&mut own[left..][..len], &mut part[..len]);
        }
    }
}

fn opacity<T: Sample>(pixel: &[T]) -> f64 {
    pixel[pixel.len() - 1].into() / f64::from(T::TYPE.full_scale())
}

fn lay_over<T: Sample>(canvas: &mut [T], frame: &[T], channels: usize) {
    for (under, over) in canvas.chunks_exact_mut(channels).zip(frame.chunks_exact(channels)) {
        match opacity(over) {
            0.0 => {}
            1.0 => under.copy_from_slice(over),
            top => {
                let bottom = opacity(under) * (1.0 - top);
                for (under, &over) in under.iter_mut().zip(over) {
                    *under = T::rounded((over.into() * top + (*under).into() * bottom) / (top + bottom));
                }
                under[channels - 1] = T::rounded((top + bottom) * f64::from(T::TYPE.full_scale()));
            }
        }
    }
}
