//! What an index outside the picture reads. Inner loops never ask: they get rows that are already extended.

use std::ops::Range;

use crate::Edge;

/// How an index outside the picture is mapped to one inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EdgeMapping {
    Clamp,
    Wrap,
    Reflect,
}

impl EdgeMapping {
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
    pub mapping: EdgeMapping,
    /// The indices that read the picture. All others read the background.
    pub shown: Range<i64>,
    /// The pixel that comes first in memory, where only a part of the picture is held.
    pub first_held: i64,
}

/// A run of indices that read neighbouring pixels, or all the same one.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub len: usize,
    /// The leftmost pixel. `None` is the background.
    pub source: Option<usize>,
    pub order: Order,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    Forward,
    Backward,
    Repeated,
}

impl Piece {
    /// How many different pixels it reads.
    pub fn pixels(self) -> usize {
        if self.order == Order::Repeated { 1 } else { self.len }
    }
}

impl Border {
    /// The whole edge rule, for callers whose weights do not have it built in.
    pub fn endless(edge: Edge, len: u32) -> Self {
        let (len, everywhere) = (i64::from(len), i64::MIN..i64::MAX);
        let (mapping, shown) = match edge {
            Edge::Clamp => (EdgeMapping::Clamp, everywhere),
            Edge::Wrap => (EdgeMapping::Wrap, everywhere),
            Edge::Reflect => (EdgeMapping::Reflect, everywhere),
            Edge::Constant | Edge::Renormalize => (EdgeMapping::Clamp, 0..len),
        };
        Self { len, mapping, shown, first_held: 0 }
    }

    /// The same border, for memory that starts with this pixel.
    pub fn holding(&self, first: i64) -> Self {
        Self { first_held: first.rem_euclid(self.len), ..self.clone() }
    }

    /// Where among the held pixels an index reads. `None` is the background.
    #[inline]
    pub fn source(&self, index: i64) -> Option<usize> {
        self.shown.contains(&index).then(|| self.held_index(self.mapping.apply(index, self.len)))
    }

    #[inline]
    pub fn held_index(&self, pixel: i64) -> usize {
        (pixel - self.first_held + if pixel < self.first_held { self.len } else { 0 }) as usize
    }

    /// The pixels that must be held to read `span`. Where the picture wraps they may run past its end, and then go
    /// on from its start.
    pub fn needed(&self, span: &Range<i64>) -> Range<i64> {
        // Mirroring the indices of padding would send a source that is read in order back up.
        if self.mapping == EdgeMapping::Reflect && !self.shows_all(span) {
            let (shown, all) = (&self.shown, self.needed(&self.shown));
            return if span.end <= shown.start {
                all.start..all.start + 1
            } else if span.start >= shown.end {
                all.end - 1..all.end
            } else {
                self.needed(&(span.start.max(shown.start)..span.end.min(shown.end)))
            };
        }
        let (ends, count) = ([span.start, span.end - 1], span.end - span.start);
        let ([first, last], periods) =
            (ends.map(|end| self.mapping.apply(end, self.len)), ends.map(|end| end.div_euclid(self.len)));
        match self.mapping {
            EdgeMapping::Wrap if count >= self.len => 0..self.len,
            EdgeMapping::Reflect if periods[1] - periods[0] > 1 => 0..self.len,
            EdgeMapping::Wrap => first..first + count,
            EdgeMapping::Reflect if periods[0] != periods[1] && periods[1] % 2 == 0 => 0..first.max(last) + 1,
            EdgeMapping::Reflect if periods[0] != periods[1] => first.min(last)..self.len,
            EdgeMapping::Reflect | EdgeMapping::Clamp => first.min(last)..first.max(last) + 1,
        }
    }

    /// An index near the picture whose surroundings read the same as those of `index`, up to 1,024 pixels away.
    #[inline]
    pub fn nearby(&self, index: i64) -> i64 {
        const FAR: i64 = 1024;
        match self.mapping {
            EdgeMapping::Clamp => index.clamp(-FAR, self.len + FAR),
            // An even period keeps half-even rounding as it is.
            EdgeMapping::Wrap | EdgeMapping::Reflect => index.rem_euclid(2 * self.len),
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
            let period_end = || self.shown.end.min(index + self.len - index.rem_euclid(self.len));
            let (end, order) = match (source, self.mapping) {
                (None, _) => (if index < self.shown.start { self.shown.start } else { span.end }, Order::Repeated),
                (Some(_), EdgeMapping::Clamp) if index < 0 => (self.shown.end.min(0), Order::Repeated),
                (Some(_), EdgeMapping::Clamp) if index >= self.len => (self.shown.end, Order::Repeated),
                (Some(_), EdgeMapping::Reflect) if index.rem_euclid(2 * self.len) >= self.len => {
                    (period_end(), Order::Backward)
                }
                (Some(_), _) => (period_end(), Order::Forward),
            };
            span.start = end.min(span.end);
            let source = if order == Order::Backward { self.source(span.start - 1) } else { source };
            Some(Piece { len: (span.start - index) as usize, source, order })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_needed_pixels_hold_every_index_of_a_span_and_pieces_agree() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let (edge, len, start) = (Edge::ALL[rng.usize(..Edge::ALL.len())], rng.i64(1..12), rng.i64(-30..30));
            let (whole, span) = (Border::endless(edge, len as u32), start..start + rng.i64(1..15));
            let (needed, mut expanded) = (whole.needed(&span), Vec::new());
            let (held, part) = (
                Vec::from_iter(needed.clone().map(|it| (it % len) as usize)),
                Border { first_held: needed.start, ..whole.clone() },
            );
            for Piece { len, source, order } in part.pieces(span.clone()) {
                let offset = |step| match order {
                    Order::Forward => step,
                    Order::Backward => len - 1 - step,
                    Order::Repeated => 0,
                };
                expanded.extend((0..len).map(|step| source.map(|first| held[first + offset(step)])));
            }
            assert_eq!(
                expanded,
                Vec::from_iter(span.clone().map(|index| whole.source(index))),
                "{edge} {len} {span:?}"
            );
        }
    }
}
