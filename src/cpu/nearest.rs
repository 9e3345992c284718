//! Nearest as a shuffle of bytes. Each source row is picked once, and copied to every output row that shows it.

use std::ops::Range;

use super::Band;
use super::groups::{Group, group};
use super::simd::Simd;
use crate::plan::Table;

const WINDOW: usize = 16;

pub(super) struct Picks {
    span: Range<i64>,
    groups: Vec<Group>,
    patterns: Vec<[u8; WINDOW]>,
}

impl Picks {
    pub fn new(table: &Table, pixel_bytes: usize) -> Self {
        let mut patterns = Vec::new();
        let groups = group(table, pixel_bytes, [WINDOW; 2], |members| {
            patterns.push(std::array::from_fn(|byte| members.get(byte).map_or(0, |member| member.offset as u8)));
        });
        Self { span: table.span.clone(), groups, patterns }
    }

    pub fn fill<S: Simd>(&self, simd: S, mut band: Band<'_>, rows: &Table) {
        let len = band.out.row_bytes;
        let picked: &mut [u8] = bytemuck::cast_slice_mut(band.scratch.line.at_least((len + WINDOW).div_ceil(4)));
        simd.vectorize(
            #[inline(always)]
            || {
                for (y, &first) in rows.first.iter().enumerate() {
                    if y == 0 || first != rows.first[y - 1] {
                        let source_row = rows.span.start + i64::from(first);
                        self.pick(simd, band.window.row(&self.span, source_row, &mut band.scratch.bytes), picked);
                    }
                    let out = band.out.row(y);
                    let size = 4 * S::LANES;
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
    }

    #[inline(always)]
    fn pick(&self, simd: impl Simd, row: &[u8], picked: &mut [u8]) {
        let whole_windows = self.groups.partition_point(|group| group.source + WINDOW <= row.len());
        let mut put = |group: &Group, window| {
            let bytes = simd.pick_bytes(window, self.patterns[group.pattern as usize]);
            picked[group.out as usize..][..WINDOW].copy_from_slice(&bytes);
        };
        for group in &self.groups[..whole_windows] {
            put(group, bytemuck::pod_read_unaligned(&row[group.source..][..WINDOW]));
        }
        for group in &self.groups[whole_windows..] {
            put(group, super::load::padded(&row[group.source..]));
        }
    }
}
