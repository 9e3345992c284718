//! What an index outside the picture reads. Inner loops never ask: they get rows that are already extended.

use std::ops::Range;

use crate::Edge;
use crate::pixels::Raw;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    Clamp,
    Wrap,
    Reflect,
}

impl Fold {
    #[inline]
    pub fn apply(self, index: i64, len: i64) -> i64 {
        match self {
            _ if (0..len).contains(&index) => index,
            Self::Clamp => index.clamp(0, len - 1),
            Self::Wrap => index.rem_euclid(len),
            Self::Reflect => {
                let turn = index.rem_euclid(2 * len);
                turn.min(2 * len - 1 - turn)
            }
        }
    }
}

/// One axis of the picture, extended without end.
#[derive(Clone, Debug)]
pub(crate) struct Border {
    pub len: i64,
    pub fold: Fold,
    /// The indices that read the picture. All others read the background.
    pub shown: Range<i64>,
}

/// A run of indices that read neighbouring pixels, or all the same one.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub len: usize,
    /// The first pixel. `None` is the background.
    pub source: Option<usize>,
    pub repeats: bool,
}

impl Border {
    /// The whole edge rule, for callers whose weights do not have it folded in.
    pub fn endless(edge: Edge, len: u32) -> Self {
        let (len, everywhere) = (i64::from(len), i64::MIN..i64::MAX);
        let (fold, shown) = match edge {
            Edge::Clamp => (Fold::Clamp, everywhere),
            Edge::Wrap => (Fold::Wrap, everywhere),
            Edge::Reflect => (Fold::Reflect, everywhere),
            Edge::Constant | Edge::Renormalize => (Fold::Clamp, 0..len),
        };
        Self { len, fold, shown }
    }

    #[inline]
    pub fn source(&self, index: i64) -> Option<usize> {
        self.shown.contains(&index).then(|| self.fold.apply(index, self.len) as usize)
    }

    /// An index near the picture whose surroundings read the same as those of `index`, up to 1,024 pixels away.
    #[inline]
    pub fn nearby(&self, index: i64) -> i64 {
        const FAR: i64 = 1024;
        match self.fold {
            Fold::Clamp => index.clamp(-FAR, self.len + FAR),
            // An even period keeps half-even rounding as it is.
            Fold::Wrap | Fold::Reflect => index.rem_euclid(2 * self.len),
        }
    }

    /// Whether none of `span` is background.
    #[inline(always)]
    pub fn shows_all(&self, span: &Range<i64>) -> bool {
        span.start >= self.shown.start && span.end <= self.shown.end
    }

    pub fn pieces(&self, mut span: Range<i64>) -> impl Iterator<Item = Piece> {
        std::iter::from_fn(move || {
            let index = (!span.is_empty()).then_some(span.start)?;
            let source = self.source(index);
            let (end, repeats) = match (source, self.fold) {
                (None, _) => (if index < self.shown.start { self.shown.start } else { span.end }, true),
                (Some(_), Fold::Clamp) if index < 0 => (self.shown.end.min(0), true),
                (Some(_), Fold::Clamp) if index >= self.len => (self.shown.end, true),
                (Some(_), Fold::Reflect) if index.rem_euclid(2 * self.len) >= self.len => (index + 1, true),
                (Some(pixel), _) => (self.shown.end.min(index + self.len - pixel as i64), false),
            };
            span.start = end.min(span.end);
            Some(Piece { len: (span.start - index) as usize, source, repeats })
        })
    }
}

/// Copies the first `pixel_bytes` over the rest.
pub(crate) fn repeat_pixel(bytes: &mut [u8], pixel_bytes: usize) {
    let mut done = pixel_bytes;
    while done < bytes.len() {
        let count = done.min(bytes.len() - done);
        bytes.copy_within(..count, done);
        done += count;
    }
}

/// The source as its borders extend it.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    pub source: Raw<'a>,
    pub borders: [&'a Border; 2],
    /// One pixel.
    pub background: &'a [u8],
}

impl<'a> Window<'a> {
    /// Whether any of the `count` pixels from `first` on is not background.
    #[inline(always)]
    pub fn shows_picture(&self, first: [i64; 2], count: [i64; 2]) -> bool {
        let overlaps = |axis: usize| {
            let shown = &self.borders[axis].shown;
            first[axis] < shown.end && first[axis] + count[axis] > shown.start
        };
        overlaps(0) && overlaps(1)
    }

    /// The bytes from one pixel on.
    #[inline(always)]
    pub fn pixel(&self, x: i64, y: i64) -> &'a [u8] {
        self.resolved_pixel(self.borders[0].source(x), self.borders[1].source(y))
    }

    /// As [`Self::pixel`], for coordinates that the borders have already resolved.
    #[inline(always)]
    pub fn resolved_pixel(&self, x: Option<usize>, y: Option<usize>) -> &'a [u8] {
        match (x, y) {
            (Some(x), Some(y)) => &self.source.bytes[y * self.source.stride + x * self.background.len()..],
            _ => self.background,
        }
    }

    /// Fills `out` with the pixels of row `y` from column `x` on.
    pub fn copy_row(&self, x: i64, y: i64, mut out: &mut [u8]) {
        let size = self.background.len();
        let row = self.borders[1].source(y).map(|y| self.source.row(y));
        for piece in self.borders[0].pieces(x..x + (out.len() / size) as i64) {
            let part;
            (part, out) = out.split_at_mut(piece.len * size);
            match row.zip(piece.source).map(|(row, x)| &row[x * size..]) {
                Some(pixels) if !piece.repeats => part.copy_from_slice(&pixels[..part.len()]),
                pixel => {
                    part[..size].copy_from_slice(&pixel.unwrap_or(self.background)[..size]);
                    repeat_pixel(part, size);
                }
            }
        }
    }

    pub fn row_bytes(&self, columns: &Range<i64>) -> usize {
        (columns.end - columns.start) as usize * self.background.len()
    }

    /// The pixels of row `y` in `columns`, and `slack` more bytes of any value: borrowed if they lie in the picture,
    /// else assembled in `spare`.
    #[inline]
    pub fn row<'b>(&'b self, columns: &Range<i64>, y: i64, slack: usize, spare: &'b mut Vec<u8>) -> &'b [u8] {
        let (across, len) = (self.borders[0], self.row_bytes(columns));
        let inside = across.shows_all(columns) && columns.start >= 0 && columns.end <= across.len;
        let row = self.borders[1].source(y).filter(|_| inside);
        row.and_then(|y| self.resolved_pixel(Some(columns.start as usize), Some(y)).get(..len + slack)).unwrap_or_else(
            || {
                spare.resize(len + slack, 0);
                self.copy_row(columns.start, y, &mut spare[..len]);
                spare
            },
        )
    }
}
