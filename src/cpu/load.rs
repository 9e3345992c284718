//! Source samples become `f32` lanes: in linear light and weighted by alpha or by validity, if the plan says so.

use std::marker::PhantomData;
use std::sync::LazyLock;

use super::simd::{MAX_LANES, Simd};
use crate::pixels::srgb::srgb_to_linear;
use crate::pixels::with_sample;
use crate::plan::{Colour, Missing, Sum};
use crate::{Sample, SampleType};

/// Which lanes hold alpha, in a vector that starts with a pixel.
#[derive(Clone, Copy)]
pub(super) struct AlphaLanes<S: Simd> {
    pub mask: S::Vector,
    /// For each lane, the lane of its pixel's alpha.
    pub index: S::Vector,
}

impl<S: Simd> AlphaLanes<S> {
    #[inline(always)]
    pub fn new(simd: S, colour: &Colour) -> Self {
        let last = colour.channels - 1;
        let mask = simd.by_lane(|lane| if colour.is_alpha(lane & last) { usize::MAX } else { 0 });
        Self { mask, index: simd.by_lane(|lane| lane | last) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Load<S: Simd, T> {
    simd: S,
    weights_alpha: bool,
    decodes: bool,
    unpremultiplies: bool,
    /// Whether a block is taken apart by channel, which makes weighting RGBA bytes cheaper.
    is_planar: bool,
    sum: Option<(Sum, f32)>,
    linear_light: &'static [f32],
    alpha: AlphaLanes<S>,
    sample: PhantomData<T>,
}

impl<S: Simd, T: Sample> Load<S, T> {
    /// What one vector is made from.
    pub const BYTES: usize = S::LANES * size_of::<T>();

    #[inline(always)]
    pub fn new(simd: S, colour: &Colour) -> Self {
        static BYTE_TABLE: LazyLock<Vec<f32>> = LazyLock::new(|| linear_light_table(u8::MAX.into()));
        static WORD_TABLE: LazyLock<Vec<f32>> = LazyLock::new(|| linear_light_table(u16::MAX));
        let linear_light: &[f32] = match T::TYPE {
            SampleType::U8 if colour.decodes => &BYTE_TABLE,
            SampleType::U16 if colour.decodes => &WORD_TABLE,
            _ => &[],
        };
        let (weights_alpha, decodes, alpha) = (colour.weights_alpha, colour.decodes, AlphaLanes::new(simd, colour));
        Self {
            simd,
            weights_alpha,
            decodes,
            unpremultiplies: colour.unpremultiplies,
            is_planar: T::TYPE == SampleType::U8 && colour.channels == 4 && weights_alpha && !decodes,
            sum: colour.sum,
            linear_light,
            alpha,
            sample: PhantomData,
        }
    }

    /// Calls `work` with a copy whose switches the compiler knows in the common cases, so that their
    /// loops have no branches.
    #[inline(always)]
    pub fn specialized(mut self, mut work: impl FnMut(Self)) {
        if T::TYPE == SampleType::U8 && self.is_planar {
            return work(Self { decodes: false, weights_alpha: true, is_planar: true, sum: None, ..self });
        }
        self.is_planar = false;
        match (self.decodes, self.weights_alpha, self.sum) {
            (false, false, None) => work(Self { decodes: false, weights_alpha: false, sum: None, ..self }),
            (false, false, Some((sum, marker))) => {
                let known =
                    |sum, marker| Self { decodes: false, weights_alpha: false, sum: Some((sum, marker)), ..self };
                match (sum, T::TYPE == SampleType::F32 && marker.is_nan()) {
                    (Sum::Values, true) => work(known(Sum::Values, f32::NAN)),
                    (Sum::Weights, true) => work(known(Sum::Weights, f32::NAN)),
                    (Sum::Values, false) => work(known(Sum::Values, marker)),
                    (Sum::Weights, false) => work(known(Sum::Weights, marker)),
                }
            }
            (false, true, _) => work(Self { decodes: false, weights_alpha: true, sum: None, ..self }),
            (true, ..) => work(Self { decodes: true, ..self }),
        }
    }

    /// The first [`Self::BYTES`] bytes, which start with a pixel if there is alpha.
    #[inline(always)]
    pub fn vector(&self, bytes: &[u8]) -> S::Vector {
        let simd = self.simd;
        let stored = match T::TYPE {
            SampleType::U8 => simd.widen_u8(bytes),
            SampleType::U16 => simd.widen_u16(bytes),
            SampleType::F32 => simd.load(bytes),
        };
        let sample = if T::TYPE == SampleType::F32 { stored } else { simd.to_f32(stored) };
        let mut value = sample;
        if self.decodes {
            let linear = if self.unpremultiplies {
                let alpha = simd.pick_near(value, self.alpha.index);
                let magnitude = simd.and(alpha, simd.splat(i32::MAX as u32));
                let straight = simd.keep_above(simd.div_f32(value, alpha), magnitude, simd.splat(0));
                simd.mul_f32(decode_floats(straight), simd.splat_f32(T::TYPE.full_scale()))
            } else if T::TYPE == SampleType::F32 {
                decode_floats(stored)
            } else {
                simd.look_up(self.linear_light, stored)
            };
            value = simd.select(self.alpha.mask, value, linear);
        }
        if self.weights_alpha {
            value = simd.mul_f32_except(self.alpha.mask, value, simd.pick_near(value, self.alpha.index));
        }
        if let Some((sum, marker)) = self.sum {
            let counted = if sum == Sum::Weights { simd.splat_f32(T::TYPE.full_scale()) } else { value };
            value = simd.and(counted, validity(sample, marker));
        }
        value
    }

    /// Four vectors, for [`Self::add_block`].
    #[inline(always)]
    pub fn block(&self, bytes: &[u8]) -> [S::Vector; 4] {
        let (simd, size) = (self.simd, Self::BYTES);
        if !self.is_planar {
            return [
                self.vector(bytes),
                self.vector(&bytes[size..]),
                self.vector(&bytes[2 * size..]),
                self.vector(&bytes[3 * size..]),
            ];
        }
        // Green and blue stay where they are in their word, and so are too large by a power of two until they are stored.
        let (pixels, byte) = (simd.load(bytes), simd.splat(0xff));
        let alpha = simd.and(simd.shift_right(pixels, simd.splat(24)), byte);
        let [green, blue] = [simd.and(pixels, simd.splat(0xff00)), simd.and(pixels, simd.splat(0xff_0000))];
        [simd.to_f32(simd.and(pixels, byte)), simd.to_f32(green), simd.to_f32(blue), simd.to_f32(alpha)]
    }

    /// `sums + block·weight`.
    #[inline(always)]
    pub fn add_block(
        &self,
        sums: [S::Vector; 4],
        [a, b, c, d]: [S::Vector; 4],
        mut weight: S::Vector,
    ) -> [S::Vector; 4] {
        let simd = self.simd;
        let last = if self.is_planar {
            weight = simd.mul_f32(d, weight);
            simd.add_f32(sums[3], weight)
        } else {
            simd.mul_add(sums[3], d, weight)
        };
        [simd.mul_add(sums[0], a, weight), simd.mul_add(sums[1], b, weight), simd.mul_add(sums[2], c, weight), last]
    }

    /// Stores sums of blocks in the order of their samples.
    #[inline(always)]
    pub fn store_in_order(&self, sums: [S::Vector; 4], lanes: &mut [u32]) {
        let (simd, lanes) = (self.simd, &mut lanes[..4 * S::LANES]);
        if !self.is_planar {
            return lanes.copy_from_slice(bytemuck::cast_slice(&sums));
        }
        let [green, blue] =
            [simd.mul_f32(sums[1], simd.splat_f32(1.0 / 256.0)), simd.mul_f32(sums[2], simd.splat_f32(1.0 / 65536.0))];
        for (index, pixels) in simd.transpose_quads([sums[0], green, blue, sums[3]]).into_iter().enumerate() {
            // SAFETY: `lanes` was cut to hold four vectors.
            unsafe { simd.store_quads(lanes, 4 * index, 16, pixels) };
        }
    }

    /// As [`Self::vector`], with zeros for any bytes that are missing.
    #[inline(always)]
    pub fn partial(&self, bytes: &[u8]) -> S::Vector {
        if bytes.len() >= Self::BYTES { self.vector(bytes) } else { self.vector(&padded::<{ 4 * MAX_LANES }>(bytes)) }
    }
}

/// Loads a whole row. `lanes` has room for whole vectors.
pub(super) fn row<S: Simd>(simd: S, colour: &Colour, bytes: &[u8], lanes: &mut [u32]) {
    with_sample!(colour.source, T => simd.vectorize(#[inline(always)] move || {
        Load::<S, T>::new(simd, colour).specialized(#[inline(always)] move |load| {
            for (from, to) in bytes.chunks(Load::<S, T>::BYTES).zip(lanes.chunks_exact_mut(S::LANES)) {
                simd.store(to, load.partial(from));
            }
        });
    }));
}

/// All ones in each lane that is not missing.
#[inline(always)]
fn validity<V: bytemuck::Pod>(mut samples: V, marker: f32) -> V {
    for lane in bytemuck::cast_slice_mut::<V, u32>(std::slice::from_mut(&mut samples)) {
        *lane = u32::from(Missing::is_valid(marker, f32::from_bits(*lane))).wrapping_neg();
    }
    samples
}

#[cold]
pub(super) fn padded<const LEN: usize>(bytes: &[u8]) -> [u8; LEN] {
    let mut whole = [0; LEN];
    whole[..bytes.len()].copy_from_slice(bytes);
    whole
}

fn linear_light_table(full: u16) -> Vec<f32> {
    (0..=full).map(|level| (srgb_to_linear(f64::from(level) / f64::from(full)) * f64::from(full)) as f32).collect()
}

#[inline(never)]
fn decode_floats<V: bytemuck::Pod>(mut vector: V) -> V {
    for lane in bytemuck::cast_slice_mut::<V, f32>(std::slice::from_mut(&mut vector)) {
        *lane = srgb_to_linear((*lane).into()) as f32;
    }
    vector
}
