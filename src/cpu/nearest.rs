//! Nearest as a permutation of bytes. Each source row is picked once, and copied to every output row that shows it.

use std::ops::Range;

use super::groups::{Group, group};
use super::simd::{Instructions, Lanes, MAX_LANES, Simd, WINDOW_SLACK};
use super::{Band, Scratch};
use crate::Result;
use crate::error::reserve;
use crate::plan::Table;

pub(super) struct Picks {
    span: Range<i64>,
    groups: Vec<Group>,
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
        let groups = group(table, pixel_bytes, [4 * lanes, window << u8::from(double_window)], |members| {
            end += lanes;
            let pattern: &mut [u8] = bytemuck::cast_slice_mut(&mut patterns.at_least(end)?[end - lanes..]);
            pattern.iter_mut().zip(members).for_each(|(byte, member)| *byte = member.offset as u8);
            Ok((end - lanes) as u32)
        })?;
        Ok(Self { span: table.span.clone(), groups, patterns, double_window })
    }

    pub fn fill<S: Simd>(&self, simd: S, mut band: Band<'_>, rows: &Table) -> Result<()> {
        let (len, size) = (band.out.row_bytes, 4 * S::LANES);
        let Scratch { line, bytes, .. } = band.scratch;
        let picked: &mut [u8] = bytemuck::cast_slice_mut(line.at_least(len.div_ceil(4) + MAX_LANES)?);
        bytes.clear();
        reserve(bytes, band.window.row_bytes(&self.span) + WINDOW_SLACK)?;
        simd.vectorize(
            #[inline(always)]
            move || {
                for (y, &first) in rows.first.iter().enumerate() {
                    if y == 0 || first != rows.first[y - 1] {
                        let source_row = rows.span.start + i64::from(first);
                        let row = band.window.row(&self.span, source_row, WINDOW_SLACK, bytes);
                        if self.double_window {
                            self.pick::<S, true>(simd, row, picked);
                        } else {
                            self.pick::<S, false>(simd, row, picked);
                        }
                    }
                    let out = band.out.row(y);
                    let head = if band.streams { out.as_ptr().align_offset(size).min(len) } else { len };
                    let tail = len - (len - head) % size;
                    out[..head].copy_from_slice(&picked[..head]);
                    for (to, from) in out[head..tail].chunks_exact_mut(size).zip(picked[head..].chunks_exact(size)) {
                        simd.stream(to, simd.load(from));
                    }
                    out[tail..].copy_from_slice(&picked[tail..len]);
                }
            },
        );
        Ok(())
    }

    #[inline(always)]
    fn pick<S: Simd, const DOUBLE: bool>(&self, simd: S, row: &[u8], picked: &mut [u8]) {
        let (patterns, Some(last)) = (self.patterns.as_slice(), self.groups.last()) else { return };
        assert!(last.source + WINDOW_SLACK <= row.len() && last.out as usize + 4 * S::LANES <= picked.len());
        for &Group { source, out, pattern } in &self.groups {
            // SAFETY: no group lies further on than the last, and `new` made each pattern a vector long.
            unsafe {
                let index = simd.load_unchecked(patterns, pattern as usize);
                simd.store_unchecked(picked, out as usize, simd.pick_bytes::<DOUBLE, false>(row, source, index));
            }
        }
    }
}
