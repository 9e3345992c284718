//! Lanes become output samples: divided by alpha, back in sRGB, scaled, rounded and clamped.

use std::ops::Range;

use super::load::AlphaLanes;
use super::simd::{MAX_LANES, Simd};
use crate::SampleType;
use crate::plan::Colour;

/// Results are stored four vectors at a time, which is what fills one with bytes.
pub(super) type Block<S> = [<S as Simd>::Vector; 4];
/// The lanes that a row needs beyond its end, for whole blocks and windows to be read or written.
pub(super) const SLACK: usize = 8 * MAX_LANES;

/// A row of results, a block at a time.
pub(super) trait Blocks<S: Simd> {
    /// From sample `at` on.
    fn block(&self, at: usize) -> Block<S>;

    /// Applies antiringing to the packed bytes of a fixed-point block.
    #[inline(always)]
    fn clamp_bytes(&self, _at: usize, bytes: S::Vector) -> S::Vector {
        bytes
    }
}

impl<S: Simd> Blocks<S> for &[u32] {
    #[inline(always)]
    fn block(&self, at: usize) -> Block<S> {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&self[at..at + 4 * S::LANES]))
    }
}

/// `FIXED` lanes are sums with their rounding added and `fraction_bits` still to drop; others are `f32` in the
/// source's units.
#[derive(Clone, Copy)]
pub(super) struct Store<S: Simd, const FIXED: bool> {
    simd: S,
    target: SampleType,
    channels: usize,
    has_alpha: bool,
    fraction_bits: u32,
    divides_by_alpha: bool,
    encodes: bool,
    premultiplies: bool,
    /// Whether the target has another range than the source.
    rescales: bool,
    is_non_temporal: bool,
    source_scale: f32,
    invisible_alpha: f32,
    alpha: AlphaLanes<S>,
}

impl<S: Simd, const FIXED: bool> Store<S, FIXED> {
    const BLOCK: usize = 4 * S::LANES;

    #[inline(always)]
    pub fn new(simd: S, colour: &Colour, fraction_bits: u32, is_non_temporal: bool) -> Self {
        let Colour { target, channels, has_alpha, divides_by_alpha, encodes, .. } = *colour;
        let (source_scale, invisible_alpha) = (colour.source.full_scale(), colour.invisible_alpha());
        let (alpha, rescales) = (AlphaLanes::new(simd, colour), colour.source != target);
        Self {
            simd,
            target,
            channels,
            has_alpha,
            fraction_bits,
            divides_by_alpha,
            encodes,
            premultiplies: colour.unpremultiplies,
            rescales,
            is_non_temporal,
            source_scale,
            invisible_alpha,
            alpha,
        }
    }

    #[inline(always)]
    fn sample_bytes(&self) -> usize {
        if FIXED { 1 } else { self.target.bytes() }
    }

    #[inline(always)]
    pub fn samples(&self, bytes: usize) -> usize {
        bytes >> self.sample_bytes().ilog2()
    }

    /// Calls `work` with a copy whose switches the compiler knows in the common cases, so that their loops have
    /// no branches.
    #[inline(always)]
    fn specialized(self, mut work: impl FnMut(Self)) {
        use SampleType::{F32, U8, U16};
        let known =
            |target, divides_by_alpha| Self { target, divides_by_alpha, encodes: false, rescales: false, ..self };
        match (FIXED || self.encodes || self.rescales, self.target, self.divides_by_alpha) {
            (false, U8, false) => work(known(U8, false)),
            (false, U8, true) => work(known(U8, true)),
            (false, U16, false) => work(known(U16, false)),
            (false, F32, false) => work(known(F32, false)),
            _ => work(self),
        }
    }

    /// The samples of `row` that are written as whole blocks. For non-temporal stores they start on a cache line.
    #[inline(always)]
    pub fn middle(&self, row: &[u8]) -> Range<usize> {
        let (len, to_boundary) = (self.samples(row.len()), self.samples(row.as_ptr().align_offset(4 * MAX_LANES)));
        // A block must start with a pixel wherever lanes are told apart as colour and alpha.
        let splits_pixel = !FIXED && self.has_alpha && to_boundary & (self.channels - 1) != 0;
        let start = if self.is_non_temporal && !splits_pixel { to_boundary.min(len) } else { 0 };
        start..len - (len - start) % Self::BLOCK
    }

    /// Writes whole blocks of `row`.
    #[inline(always)]
    pub fn blocks(&self, row: &mut [u8], samples: Range<usize>, sums: &impl Blocks<S>) {
        self.specialized(
            #[inline(always)]
            |this| {
                let (size, mut at) = (this.sample_bytes(), samples.start);
                for bytes in row[at * size..samples.end * size].chunks_exact_mut(Self::BLOCK * size) {
                    for (to, vector) in bytes.chunks_exact_mut(Self::BLOCK).zip(this.pack(sums, at)) {
                        if this.is_non_temporal {
                            this.simd.store_non_temporal(to, vector)
                        } else {
                            this.simd.store(to, vector)
                        }
                    }
                    at += Self::BLOCK;
                }
            },
        );
    }

    /// Writes what lies before and after the [`middle`](Self::middle).
    #[inline(always)]
    pub fn ends(&self, row: &mut [u8], sums: &impl Blocks<S>) {
        let (middle, size) = (self.middle(row), self.sample_bytes());
        for end in [0..middle.start, middle.end..self.samples(row.len())] {
            for at in end.clone().step_by(Self::BLOCK) {
                let to = &mut row[at * size..end.end.min(at + Self::BLOCK) * size];
                to.copy_from_slice(&bytemuck::bytes_of(&self.pack(sums, at))[..to.len()]);
            }
        }
    }

    /// Writes all of `row` from `lanes`, which has [`SLACK`].
    pub fn row(&self, lanes: &[u32], row: &mut [u8]) {
        let (this, simd) = (*self, self.simd);
        simd.vectorize(
            #[inline(always)]
            move || {
                this.blocks(row, this.middle(row), &lanes);
                this.ends(row, &lanes);
            },
        );
    }

    /// Writes all of `row` from its finished bytes.
    pub fn copy_row(&self, bytes: &[u8], row: &mut [u8]) {
        let (simd, is_non_temporal) = (self.simd, self.is_non_temporal);
        simd.vectorize(
            #[inline(always)]
            || copy_row(simd, bytes, row, is_non_temporal),
        );
    }

    /// Whether the output is bytes that [`Self::pack_columns`] can make.
    #[inline(always)]
    pub fn takes_columns(&self) -> bool {
        FIXED
            || self.target == SampleType::U8
                && !self.encodes
                && !self.rescales
                && (self.channels == 4 || !self.divides_by_alpha)
    }

    /// Each vector of `columns` is one sample of several rows. Every four become one vector, with the four bytes of a row in
    /// its lane. `count` of those are left at the start.
    pub fn pack_columns(&self, columns: &mut [u32], count: usize) {
        let (this, simd) = (*self, self.simd);
        simd.vectorize(
            #[inline(always)]
            move || {
                let columns: &mut [S::Vector] = bytemuck::cast_slice_mut(&mut columns[..4 * count * S::LANES]);
                for index in 0..count {
                    let four = &columns[4 * index..][..4];
                    columns[index] = this.lane_bytes([four[0], four[1], four[2], four[3]]);
                }
            },
        );
    }

    /// Each lane has four neighbouring samples, one in each vector. With alpha they are a pixel, which takes just one division.
    #[inline(always)]
    fn lane_bytes(&self, mut samples: Block<S>) -> S::Vector {
        let simd = self.simd;
        let (one, half, alpha) = (simd.splat_f32(1.0), simd.splat_f32(0.5), samples[3]);
        let scale = if !FIXED && self.divides_by_alpha {
            simd.keep_above(simd.div_f32(one, alpha), alpha, simd.splat_f32(self.invisible_alpha))
        } else {
            one
        };
        for (sample, scale) in samples.iter_mut().zip([scale, scale, scale, one]) {
            *sample = if FIXED {
                simd.shift_right(*sample, simd.splat(self.fraction_bits))
            } else {
                // The source is bytes too, so every level fits an integer.
                simd.truncate(simd.mul_add(half, *sample, scale))
            };
        }
        simd.pack_lane_bytes(samples)
    }

    /// The block's samples fill the first one, two or four vectors.
    #[inline(always)]
    fn pack(&self, sums: &impl Blocks<S>, at: usize) -> Block<S> {
        let (simd, mut block) = (self.simd, sums.block(at));
        if FIXED {
            return [sums.clamp_bytes(at, simd.shift_to_u8(block, self.fraction_bits)); 4];
        }
        if self.divides_by_alpha && self.takes_columns() {
            let in_order = simd.by_lane(|pixel| pixel % (S::LANES / 4) * 4 + pixel / (S::LANES / 4));
            return [simd.pick(self.lane_bytes(simd.transpose_quads(block)), in_order); 4];
        }
        if self.divides_by_alpha {
            for value in &mut block {
                let alpha = simd.pick_near(*value, self.alpha.index);
                let level =
                    if self.target == SampleType::F32 { simd.and(alpha, simd.splat(i32::MAX as u32)) } else { alpha };
                let colour = simd.keep_above(simd.div_f32(*value, alpha), level, simd.splat_f32(self.invisible_alpha));
                *value = simd.select(self.alpha.mask, *value, colour);
            }
        }
        if self.encodes {
            let encoded = encode_srgb(simd, block, self.source_scale);
            for (value, mut encoded) in block.iter_mut().zip(encoded) {
                if self.premultiplies {
                    let opacity =
                        simd.div_f32(simd.pick_near(*value, self.alpha.index), simd.splat_f32(self.source_scale));
                    encoded = simd.mul_f32(encoded, opacity);
                }
                *value = simd.select(self.alpha.mask, *value, encoded);
            }
        }
        if self.target == SampleType::F32 {
            if self.rescales {
                for value in &mut block {
                    *value = simd.div_f32(*value, simd.splat_f32(self.source_scale));
                }
            }
            return block;
        }
        let full = self.target.full_scale();
        let scale = if self.rescales { full / self.source_scale } else { 1.0 };
        for value in &mut block {
            let raised = simd.mul_add(simd.splat_f32(0.5), *value, simd.splat_f32(scale));
            // Packing clamps below. A NaN passes `min` and ends as zero.
            *value = simd.truncate(simd.min_f32(simd.splat_f32(full), raised));
        }
        match self.target {
            SampleType::U8 => [simd.pack_u8(block); 4],
            _ => [simd.pack_u16([block[0], block[1]]), simd.pack_u16([block[2], block[3]]), block[0], block[0]],
        }
    }
}

/// Fills `row` from the start of `bytes`.
#[inline(always)]
pub(super) fn copy_row<S: Simd>(simd: S, bytes: &[u8], row: &mut [u8], is_non_temporal: bool) {
    let (len, size) = (row.len(), 4 * S::LANES);
    if !is_non_temporal {
        return row.copy_from_slice(&bytes[..len]);
    }
    let head = row.as_ptr().align_offset(size).min(len);
    let tail = len - (len - head) % size;
    row[..head].copy_from_slice(&bytes[..head]);
    for (to, from) in row[head..tail].chunks_exact_mut(size).zip(bytes[head..].chunks_exact(size)) {
        simd.store_non_temporal(to, simd.load(from));
    }
    row[tail..].copy_from_slice(&bytes[tail..len]);
}

/// The sRGB curve in operations that vectorise, where `powf` would not.
#[inline(always)]
fn encode_srgb<S: Simd>(simd: S, mut block: Block<S>, full: f32) -> Block<S> {
    /// A third of an `f32`'s bits, plus this, are its cube root to 4%.
    const CUBE_ROOT_BIAS: u32 = 0x2a51_37a0;
    simd.vectorize(
        #[inline(always)]
        move || {
            for lane in bytemuck::cast_slice_mut::<_, f32>(&mut block) {
                let linear = (*lane / full).abs();
                let mut root = f32::from_bits(linear.to_bits() / 3 + CUBE_ROOT_BIAS);
                for _ in 0..3 {
                    root += (linear / (root * root) - root) * (1.0 / 3.0);
                }
                // 1/2.4 = 1/3 + 1/12
                let curved = (1.055 * root * root.sqrt().sqrt() - 0.055) * full;
                *lane = if linear > 0.003_130_8 && linear.is_finite() { curved.copysign(*lane) } else { *lane * 12.92 };
            }
            block
        },
    )
}
