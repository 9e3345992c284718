//! Nearest as a permutation of bytes. Each source row is picked once, and copied to every output row that shows it.

use std::ops::Range;

use super::gather::Gather;
use super::groups::{Group, Groups, group};
use super::simd::{Instructions, Lanes, Simd, WINDOW_SLACK};
use super::store::copy_row;
use super::strip::{Scratch, Strip};
use crate::Result;
use crate::memory::reserve;
use crate::plan::Table;

pub(super) enum Picks {
    Permuted(Permutation),
    /// One by one, where a window would hold too few.
    Gathered(Gather),
}

pub(super) struct Permutation {
    span: Range<i64>,
    groups: Groups,
    patterns: Lanes,
    double_window: bool,
}

impl Picks {
    /// `step` is the source pixels per output pixel.
    pub fn new(table: &Table, step: f64, pixel_bytes: usize, instructions: Instructions) -> Result<Self> {
        let (lanes, window) = (instructions.lanes(), instructions.window());
        if step > 1.0 && step * pixel_bytes as f64 * 2.0 > window as f64 {
            return Gather::new(table, pixel_bytes).map(Self::Gathered);
        }
        // It pays where one window cannot fill the vector.
        let double_window = step * 4.0 * lanes as f64 > window as f64;
        let (mut patterns, mut end) = (Lanes::default(), 0);
        let groups = group(table, pixel_bytes, [4 * lanes, window << u8::from(double_window), 1], |members| {
            end += lanes;
            let pattern: &mut [u8] = bytemuck::cast_slice_mut(&mut patterns.at_least(end)?[end - lanes..]);
            pattern.iter_mut().zip(members).for_each(|(byte, member)| *byte = member.offset as u8);
            Ok((end - lanes) as u32)
        })?;
        Ok(Self::Permuted(Permutation { span: table.span.clone(), groups, patterns, double_window }))
    }

    pub fn fill<S: Simd>(&self, simd: S, mut strip: Strip<'_>, rows: &Table) -> Result<()> {
        let len = strip.out.row_bytes;
        let Scratch { line, bytes: [bytes, _], .. } = strip.scratch;
        let picked: &mut [u8] = bytemuck::cast_slice_mut(line.at_least((len + WINDOW_SLACK).div_ceil(4))?);
        let (Self::Permuted(Permutation { span, .. }) | Self::Gathered(Gather { span, .. })) = self;
        bytes.clear();
        reserve(bytes, strip.window.row_bytes(span) + WINDOW_SLACK)?;
        simd.vectorize(
            #[inline(always)]
            move || {
                for (y, &first) in rows.first.iter().enumerate() {
                    let is_new = y == 0 || first != rows.first[y - 1];
                    // What is written past the end of a row does no harm where the next row follows at once.
                    let is_direct = is_new
                        && rows.first.get(y + 1) != Some(&first)
                        && !strip.is_non_temporal
                        && strip.out.stride == len
                        && (rows.first.len() - y - 1) * len >= WINDOW_SLACK;
                    if is_new {
                        let row = strip.window.row(span, rows.span.start + i64::from(first), WINDOW_SLACK, bytes);
                        let to = if is_direct { &mut strip.out.bytes[y * len..] } else { &mut *picked };
                        match self {
                            Self::Permuted(it) if it.double_window => it.pick::<S, true>(simd, row, to),
                            Self::Permuted(it) => it.pick::<S, false>(simd, row, to),
                            Self::Gathered(gather) => gather.taps(row, to),
                        }
                    }
                    if !is_direct {
                        copy_row(simd, picked, strip.out.row(y), strip.is_non_temporal);
                    }
                }
            },
        );
        Ok(())
    }
}

impl Permutation {
    #[inline(always)]
    fn pick<S: Simd, const DOUBLE: bool>(&self, simd: S, row: &[u8], picked: &mut [u8]) {
        let (patterns, furthest) = (self.patterns.as_slice(), self.groups.furthest());
        assert!(furthest.source + WINDOW_SLACK <= row.len() && furthest.out as usize + 4 * S::LANES <= picked.len());
        assert!(furthest.pattern as usize + S::LANES <= patterns.len());
        for &Group { source, out, pattern } in self.groups.all() {
            // SAFETY: the assertions hold for the furthest group.
            unsafe {
                let index = simd.load_unchecked(patterns, pattern as usize);
                simd.store_unchecked(picked, out as usize, simd.pick_bytes::<DOUBLE, false>(row, source, index));
            }
        }
    }
}
