//! Turns whole pictures into frames that hold only what has changed.
//!
//! A frame cannot make a pixel transparent again. Only the frame before can, by being cleared when its time is over, so
//! each is held back until the next picture is known.

use gif::DisposalMethod;

use super::palette::{Indexed, Rgb};
use crate::Rect;
use crate::files::error::Result;

/// A pixel of the canvas that is not transparent.
#[derive(Clone, Copy)]
struct Shown {
    colour: Rgb,
    /// The colour before it was reduced to a palette.
    drawn_for: Rgb,
}

impl Shown {
    /// Whether it can stay: the picture has hardly changed here, and not away from what is shown.
    fn serves(self, wanted: Rgb) -> bool {
        /// Two levels in each channel, as in the ripples around something that moves.
        const RIPPLE: u32 = 3 * 2 * 2;
        distance(wanted, self.drawn_for) <= RIPPLE
            && distance(wanted, self.colour) <= distance(self.drawn_for, self.colour)
    }
}

pub(super) struct Frame {
    pub rect: Rect,
    pub pixels: Indexed,
    pub disposal: DisposalMethod,
    pub delay: u16,
}

pub(super) struct Differences {
    width: u32,
    /// What a reader shows once it has drawn `pending`.
    canvas: Vec<Option<Shown>>,
    pending: Option<Frame>,
    /// Some readers give an animation alpha only if its first frame has a transparent entry.
    has_alpha: bool,
    pub has_reduced_colours: bool,
}

impl Differences {
    pub fn new([width, height]: [u32; 2], has_alpha: bool) -> Self {
        let canvas = vec![None; width as usize * height as usize];
        Self { width, canvas, pending: None, has_alpha, has_reduced_colours: false }
    }

    /// Takes the next picture, in which `None` is transparent, and returns the frame before it.
    pub fn push(&mut self, exact: &[Option<Rgb>], delay: u16) -> Result<Option<Frame>> {
        let (mut previous, mut picture) = (self.pending.take(), exact.to_vec());
        for (wanted, shown) in picture.iter_mut().zip(&self.canvas) {
            if let (Some(wanted), Some(shown)) = (wanted, shown)
                && shown.serves(*wanted)
            {
                *wanted = shown.colour;
            }
        }
        let vanishes = |at: usize| picture[at].is_none() && self.canvas[at].is_some();
        if let (Some(frame), Some(vanishing)) = (&mut previous, self.bounds(vanishes)) {
            frame.enlarge(vanishing);
            frame.disposal = DisposalMethod::Background;
            pixels_of(frame.rect, self.width).for_each(|at| self.canvas[at] = None);
        }
        let change = |at: usize| picture[at].filter(|&wanted| self.canvas[at].is_none_or(|it| it.colour != wanted));
        let rect = match previous {
            None => Rect::new(0, 0, self.width, picture.len() as u32 / self.width),
            Some(_) => self.bounds(|at| change(at).is_some()).unwrap_or(Rect::new(0, 0, 1, 1)),
        };
        let changes = Vec::from_iter(pixels_of(rect, self.width).map(change));
        let pixels = self.indexed(&changes, self.has_alpha || previous.is_some())?;
        for ((at, change), &index) in pixels_of(rect, self.width).zip(changes).zip(&pixels.indices) {
            if let Some(drawn_for) = change.and(exact[at]) {
                self.canvas[at] = Some(Shown { colour: pixels.palette[usize::from(index)], drawn_for });
            }
        }
        self.pending = Some(Frame { rect, pixels, disposal: DisposalMethod::Keep, delay });
        Ok(previous)
    }

    /// The last frame.
    pub fn finish(&mut self) -> Option<Frame> {
        let mut frame = self.pending.take()?;
        // A reader that does not clear its canvas for the next round would show this picture through the first.
        if self.has_alpha {
            frame.enlarge(self.bounds(|at| self.canvas[at].is_some()).unwrap_or(frame.rect));
            frame.disposal = DisposalMethod::Background;
        }
        Some(frame)
    }

    /// There is no dithering, which would crawl from frame to frame.
    fn indexed(&mut self, changes: &[Option<Rgb>], has_transparency: bool) -> Result<Indexed> {
        let (colours, most) = (Vec::from_iter(changes.iter().copied().flatten()), 256 - usize::from(has_transparency));
        let mut pixels = match Indexed::exact(&colours, most) {
            Some(pixels) => pixels,
            None => {
                self.has_reduced_colours = true;
                // A full palette would take more room than a small change itself.
                let affordable = (colours.len() / 16).next_power_of_two().max(64) - 1;
                Indexed::reduced(&colours, most.min(affordable), None)?
            }
        };
        if has_transparency {
            let (unchanged, mut indices) =
                (pixels.transparent_index(), std::mem::take(&mut pixels.indices).into_iter());
            pixels.indices =
                changes.iter().map(|change| change.and_then(|_| indices.next()).unwrap_or(unchanged)).collect();
        }
        Ok(pixels)
    }

    /// The smallest box around some pixels.
    fn bounds(&self, is_among: impl Fn(usize) -> bool) -> Option<Rect> {
        let pixel = |at: usize| Rect::new(at as u32 % self.width, at as u32 / self.width, 1, 1);
        (0..self.canvas.len()).filter(|&at| is_among(at)).map(pixel).reduce(union)
    }
}

impl Frame {
    /// Makes it cover `more` too, with transparent pixels.
    fn enlarge(&mut self, more: Rect) {
        let rect = union(self.rect, more);
        let mut indices = vec![self.pixels.transparent_index(); rect.area() as usize];
        let own = Rect { x: self.rect.x - rect.x, y: self.rect.y - rect.y, ..self.rect };
        pixels_of(own, rect.width).zip(&self.pixels.indices).for_each(|(at, &index)| indices[at] = index);
        (self.rect, self.pixels.indices) = (rect, indices);
    }
}

/// Where the pixels of a box lie among those of a picture.
fn pixels_of(rect: Rect, width: u32) -> impl Iterator<Item = usize> {
    rect.rows().flat_map(move |y| rect.columns().map(move |x| y as usize * width as usize + x as usize))
}

fn union(a: Rect, b: Rect) -> Rect {
    let (x, y) = (a.x.min(b.x), a.y.min(b.y));
    Rect::new(x, y, a.columns().end.max(b.columns().end) - x, a.rows().end.max(b.rows().end) - y)
}

fn distance(a: Rgb, b: Rgb) -> u32 {
    a.into_iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
}
