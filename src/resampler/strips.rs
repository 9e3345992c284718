//! How the rows of the output are cut. A worker takes a part at a time, and a backend makes a strip of it at a time.
//! Both are numbered from the top.

use std::ops::Range;

use crate::Rect;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Strips {
    region: Rect,
    heights: Heights,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Heights {
    /// The last part, and the last strip of each part, may be lower.
    Even { part_rows: u32, strip_rows: u32 },
    /// Each part is one strip.
    Tapered(Vec<Rect>),
}

impl Strips {
    /// Parts of `part_rows`, in strips of at most `most_rows`. The strips are equal, so that no part ends in a sliver.
    pub fn even(region: Rect, part_rows: u32, most_rows: u32) -> Self {
        let part_rows = part_rows.min(region.height);
        let strip_rows = part_rows.div_ceil(part_rows.div_ceil(most_rows));
        Self { region, heights: Heights::Even { part_rows, strip_rows } }
    }

    /// Strips that shrink from at most `most_rows` to `least_rows`, so that the workers finish together.
    pub fn tapered(region: Rect, workers: usize, [least_rows, most_rows]: [u32; 2]) -> Self {
        let shares = if workers > 1 { 2 * workers as u32 } else { 1 };
        let (mut strips, mut rest) = (Vec::new(), region);
        while rest.height > 0 {
            // The kernels take up to eight rows at once.
            let rows = (rest.height / shares).next_multiple_of(8).clamp(least_rows, most_rows).min(rest.height);
            strips.push(Rect { height: rows, ..rest });
            rest = Rect { y: rest.y + rows, height: rest.height - rows, ..rest };
        }
        Self { region, heights: Heights::Tapered(strips) }
    }

    pub fn part_count(&self) -> u32 {
        match &self.heights {
            Heights::Even { part_rows, .. } => self.region.height.div_ceil(*part_rows),
            Heights::Tapered(strips) => strips.len() as u32,
        }
    }

    pub fn part(&self, part: u32) -> Rect {
        match &self.heights {
            Heights::Even { part_rows, .. } => self.region.strip(part, *part_rows),
            Heights::Tapered(strips) => strips[part as usize],
        }
    }

    pub fn strip_count(&self) -> u32 {
        self.strips_of(self.part_count() - 1).end
    }

    pub fn strips_of(&self, part: u32) -> Range<u32> {
        match self.heights {
            Heights::Even { part_rows, strip_rows } => {
                let first = part * part_rows.div_ceil(strip_rows);
                first..first + self.part(part).height.div_ceil(strip_rows)
            }
            Heights::Tapered(_) => part..part + 1,
        }
    }

    /// Some neighbouring strips together.
    pub fn bundle(&self, strips: Range<u32>) -> Rect {
        let (first, last) = (self.strip(strips.start), self.strip(strips.end - 1));
        Rect { height: last.rows().end - first.y, ..first }
    }

    /// The first is as high as any.
    pub fn strip(&self, strip: u32) -> Rect {
        match self.heights {
            Heights::Even { part_rows, strip_rows } => {
                let per_part = part_rows.div_ceil(strip_rows);
                self.part(strip / per_part).strip(strip % per_part, strip_rows)
            }
            Heights::Tapered(_) => self.part(strip),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_and_their_strips_cover_each_row_once_and_in_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let region = Rect::new(3, rng.u32(..9), 5, rng.u32(1..300));
            let most_rows = rng.u32(16..100);
            let even = Strips::even(region, rng.u32(1..400), most_rows);
            for strips in [even, Strips::tapered(region, rng.usize(1..5), [8, most_rows])] {
                let (mut next_row, mut next_strip) = (region.y, 0);
                for part in 0..strips.part_count() {
                    assert_eq!((strips.part(part).y, strips.strips_of(part).start), (next_row, next_strip));
                    for rect in strips.strips_of(part).map(|strip| strips.strip(strip)) {
                        assert!(rect.y == next_row && (1..=strips.strip(0).height).contains(&rect.height));
                        (next_row, next_strip) = (next_row + rect.height, next_strip + 1);
                    }
                    assert_eq!(strips.part(part).rows().end, next_row);
                }
                assert_eq!((next_row, next_strip), (region.rows().end, strips.strip_count()), "{strips:?}");
                assert!(strips.strip(0).height <= most_rows);
            }
        }
    }
}
