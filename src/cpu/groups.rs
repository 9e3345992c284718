//! Cuts an output row into groups whose first taps all lie in one window of the source row, so that one
//! permutation puts them in their lanes. A group may start in mid-pixel, which makes the channel count immaterial.

use crate::Result;
use crate::memory::{reserve, zeroed};
use crate::plan::Table;

#[derive(Clone, Copy)]
pub(super) struct Group {
    /// Where the window starts in the source row.
    pub source: usize,
    /// Where the results go in the output row. Lanes beyond the group are overwritten by the next.
    pub out: u32,
    /// Where its permutation and weights are kept. Groups that are alike share them.
    pub pattern: u32,
}

/// Groups with their largest offsets into the two rows and the patterns, so that one bounds check covers all.
pub(super) struct Groups {
    all: Vec<Group>,
    /// The largest of each field.
    furthest: Group,
}

impl Groups {
    /// Repeats the last group until the count is a multiple of `together`.
    fn new(mut all: Vec<Group>, together: usize) -> Result<Self> {
        reserve(&mut all, together)?;
        all.resize(all.len().next_multiple_of(together), all[all.len() - 1]);
        let larger = |a: Group, b: &Group| Group {
            source: a.source.max(b.source),
            out: a.out.max(b.out),
            pattern: a.pattern.max(b.pattern),
        };
        Ok(Self { furthest: all.iter().fold(all[0], larger), all })
    }

    pub fn all(&self) -> &[Group] {
        &self.all
    }

    pub fn furthest(&self) -> Group {
        self.furthest
    }
}

/// One element of a group.
pub(super) struct Member {
    pub pixel: usize,
    /// Of its first tap, within the window.
    pub offset: usize,
}

/// A pixel has `unit` elements, a group up to `lanes`, a window `window`, and groups are taken `together`.
/// `add_pattern` is called once for each new pattern, and says where it keeps it.
pub(super) fn group(
    table: &Table,
    unit: usize,
    [lanes, window, together]: [usize; 3],
    mut add_pattern: impl FnMut(&[Member]) -> Result<u32>,
) -> Result<Groups> {
    /// The last group that began with the same weights at the same element of its pixel.
    #[derive(Clone, Copy, bytemuck::Zeroable)]
    struct Seen {
        pixel: u32,
        len: u32,
        pattern: u32,
    }
    let Table { first, row, .. } = table;
    let mut seen = zeroed::<Seen>(table.words.len() / table.words_per_row * unit)?;
    let (mut groups, mut members) = (Vec::new(), Vec::with_capacity(lanes));
    let (mut pixel, mut element) = (0, 0);
    while pixel < first.len() {
        let earlier = &mut seen[row[pixel] as usize * unit + element];
        let (twin, pixels) = (earlier.pixel as usize, (element as u32 + earlier.len).div_ceil(unit as u32) as usize);
        let is_alike = |i: usize| {
            row[pixel + i] == row[twin + i] && first[pixel + i] - first[pixel] == first[twin + i] - first[twin]
        };
        if earlier.len == 0 || pixel + pixels > first.len() || !(0..pixels).all(is_alike) {
            members.clear();
            let (mut next, mut part) = (pixel, element);
            while members.len() < lanes && next < first.len() {
                let offset = (first[next] - first[pixel]) as usize * unit + part;
                if offset >= window {
                    break;
                }
                members.push(Member { pixel: next, offset });
                (next, part) = if part + 1 == unit { (next + 1, 0) } else { (next, part + 1) };
            }
            *earlier = Seen { pixel: pixel as u32, len: members.len() as u32, pattern: add_pattern(&members)? };
        }
        let (source, out) = (first[pixel] as usize * unit, (pixel * unit + element) as u32);
        reserve(&mut groups, 1)?;
        groups.push(Group { source, out, pattern: earlier.pattern });
        let end = element as u32 + earlier.len;
        (pixel, element) = (pixel + (end / unit as u32) as usize, (end % unit as u32) as usize);
    }
    Groups::new(groups, together)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_cover_a_row_and_share_their_patterns() {
        // Three channels, with every source pixel shown twice.
        let first: Vec<_> = (0..40).map(|pixel| pixel / 2).collect();
        let table = Table {
            span: 0..20,
            first,
            row: vec![0; 40],
            words: vec![0],
            words_per_row: 1,
            taps: 1,
            is_fixed: false,
            antiring_tap: None,
        };
        let mut patterns = Vec::new();
        let groups = group(&table, 3, [12, 16, 4], |members| {
            patterns.push(Vec::from_iter(members.iter().map(|member| member.offset)));
            Ok(patterns.len() as u32 - 1)
        });
        let groups = groups.unwrap();
        assert_eq!(patterns, [[0, 1, 2, 0, 1, 2, 3, 4, 5, 3, 4, 5]]);
        assert_eq!((groups.all().len(), groups.furthest().source, groups.furthest().out), (12, 54, 108));
    }
}
