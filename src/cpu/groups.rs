//! Cuts an output row into groups whose first taps all lie in one window of the source row, so that one
//! permutation puts them in their lanes. A group may start in mid-pixel, which makes the channel count immaterial.

use crate::Result;
use crate::error::{reserve, zeroed};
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

/// One element of a group.
pub(super) struct Member {
    pub pixel: usize,
    /// Of its first tap, within the window.
    pub offset: usize,
}

/// A pixel has `unit` elements, a group up to `lanes`, a window `window`. `add_pattern` is called once for each
/// new pattern, and says where it keeps it.
pub(super) fn group(
    table: &Table,
    unit: usize,
    [lanes, window]: [usize; 2],
    mut add_pattern: impl FnMut(&[Member]) -> Result<u32>,
) -> Result<Vec<Group>> {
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
        // One more, since the horizontal pass takes groups in pairs.
        reserve(&mut groups, 2)?;
        groups.push(Group { source, out, pattern: earlier.pattern });
        let end = element as u32 + earlier.len;
        (pixel, element) = (pixel + (end / unit as u32) as usize, (end % unit as u32) as usize);
    }
    Ok(groups)
}
