//! Nearest as a permutation of bytes. Each source row is picked once, and copied to every output row that shows it.

use std::ops::Range;

use super::groups::{Group, Groups, group};
use super::simd::{Instructions, Lanes, MAX_LANES, Simd, WINDOW_SLACK};
use super::strip::{Scratch, Strip};
use crate::Result;
use crate::memory::reserve;
use crate::plan::Table;

pub(super) struct Picks {
    span: Range<i64>,
    groups: Groups,
    patterns: Lanes,
    double_window: bool,
}

impl Picks {
    /// `step` is the source pixels per output pixel.
    pub fn new(table: &Table, step: f64, pixel_bytes: usize, instructions: Instructions) -> Result<Self> {
        let (lanes, window) = (instructions.lanes(), instructions.window());
        // It pays where one window cannot fill the vector, unless it would only fetch what lies between the pixels.
        let double_window = step * 4.0 * lanes as f64 > window as f64 && step * (pixel_bytes as f64) < window as f64;
        let (mut patterns, mut end) = (Lanes::default(), 0);
        let groups = group(table, pixel_bytes, [4 * lanes, window << u8::from(double_window), 1], |members| {
            end += lanes;
            let pattern: &mut [u8] = bytemuck::cast_slice_mut(&mut patterns.at_least(end)?[end - lanes..]);
            pattern.iter_mut().zip(members).for_each(|(byte, member)| *byte = member.offset as u8);
            Ok((end - lanes) as u32)
        })?;
        Ok(Self { span: table.span.clone(), groups, patterns, double_window })
    }

    pub fn fill<S: Simd>(&self, simd: S, mut strip: Strip<'_>, rows: &Table) -> Result<()> {
        let (len, size) = (strip.out.row_bytes, 4 * S::LANES);
        let Scratch { line, bytes, .. } = strip.scratch;
        let picked: &mut [u8] = bytemuck::cast_slice_mut(line.at_least(len.div_ceil(4) + MAX_LANES)?);
        bytes.clear();
        reserve(bytes, strip.window.row_bytes(&self.span) + WINDOW_SLACK)?;
        simd.vectorize(
            #[inline(always)]
            move || {
                for (y, &first) in rows.first.iter().enumerate() {
                    if y == 0 || first != rows.first[y - 1] {
                        let source_row = rows.span.start + i64::from(first);
                        let row = strip.window.row(&self.span, source_row, WINDOW_SLACK, bytes);
                        if self.double_window {
                            self.pick::<S, true>(simd, row, picked);
                        } else {
                            self.pick::<S, false>(simd, row, picked);
                        }
                    }
                    let out = strip.out.row(y);
                    let head = if strip.is_non_temporal { out.as_ptr().align_offset(size).min(len) } else { len };
                    let tail = len - (len - head) % size;
                    out[..head].copy_from_slice(&picked[..head]);
                    for (to, from) in out[head..tail].chunks_exact_mut(size).zip(picked[head..].chunks_exact(size)) {
                        simd.store_non_temporal(to, simd.load(from));
                    }
                    out[tail..].copy_from_slice(&picked[tail..len]);
                }
            },
        );
        Ok(())
    }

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
