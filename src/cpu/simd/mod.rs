//! The vector operations that the CPU kernels are written in, once for each instruction set.
//!
//! A vector is a row of 32-bit lanes. A lane holds an `f32`, an `i32`, or the two `i16` of neighbouring taps, so
//! one kernel serves both kinds of arithmetic. `unsafe` lives here and in the kernels' innermost loads.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub(crate) use x86::{Avx2, Avx512};

use crate::error::reserve;
use crate::{Error, InstructionSet, Result};

pub(crate) const MAX_LANES: usize = 16;
/// The bytes that must be readable from the start of any window.
pub(crate) const WINDOW_SLACK: usize = 128;
pub(crate) const NO_BYTE: u8 = 0x80;

/// A value of this type proves that the processor has its instructions.
pub(crate) trait Simd: Copy + Send + Sync {
    const LANES: usize;
    /// The bytes that one permutation chooses from.
    const WINDOW: usize;
    type Vector: bytemuck::Pod;

    /// Runs `work`, which must be inlined, compiled for this instruction set.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;

    fn splat(self, lane: u32) -> Self::Vector;
    /// The first `LANES` bytes, one to a lane.
    fn widen_u8(self, bytes: &[u8]) -> Self::Vector;
    /// The first `LANES` 16-bit values, one to a lane.
    fn widen_u16(self, bytes: &[u8]) -> Self::Vector;
    /// Writes past the caches if `bytes` is aligned to a vector. [`Simd::finish_streaming`] must follow.
    fn stream(self, bytes: &mut [u8], vector: Self::Vector);
    fn finish_streaming(self);
    fn prefetch(self, address: *const u8);
    /// Only as far as the second cache.
    fn prefetch_far(self, address: *const u8);

    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_right(self, a: Self::Vector, bits: Self::Vector) -> Self::Vector;
    /// The high half of `older` below the low half of `newer`.
    fn push_half(self, older: Self::Vector, newer: Self::Vector) -> Self::Vector;
    /// `sum + a.low·b.low + a.high·b.high`. A lane that overflows has any value.
    fn dot_pairs(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    fn add_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `b` where either is NaN.
    fn min_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `sum + a·b`.
    fn mul_add(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a`, but zero where `level <= threshold`.
    fn keep_above(self, a: Self::Vector, level: Self::Vector, threshold: Self::Vector) -> Self::Vector;
    /// `sum + a·weight`, but just `sum` where the weight is zero, whatever `a` is.
    fn mul_add_weighted(self, sum: Self::Vector, a: Self::Vector, weight: Self::Vector) -> Self::Vector;
    fn to_f32(self, a: Self::Vector) -> Self::Vector;
    fn truncate(self, a: Self::Vector) -> Self::Vector;

    /// `a` where the mask's lane is all ones, `b` where it is zero.
    fn select(self, mask: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The lanes of `from` that `index` names, modulo `LANES`.
    fn pick(self, from: Self::Vector, index: Self::Vector) -> Self::Vector;
    fn pick_from_two(self, from: [Self::Vector; 2], index: Self::Vector) -> Self::Vector;
    /// The bytes that `index` names, of one window from `at` on, or two if `DOUBLE`. With `WORDS_OF_BYTES` every
    /// second byte is zero instead, and its index is [`NO_BYTE`].
    ///
    /// # Safety
    /// `from` holds two windows from `at` on.
    unsafe fn pick_bytes<const DOUBLE: bool, const WORDS_OF_BYTES: bool>(
        self,
        from: &[u8],
        at: usize,
        index: Self::Vector,
    ) -> Self::Vector;
    /// The entries that `index` names, modulo the table's length, which is a power of two.
    fn look_up(self, table: &[f32], index: Self::Vector) -> Self::Vector;

    /// Pairs the bytes of two vectors, in an order that only [`Simd::pack_interleaved`] knows.
    fn interleave(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 4];
    /// Saturates to `i16`, and undoes the order of [`Simd::interleave`].
    fn pack_interleaved(self, lanes: [Self::Vector; 4]) -> [Self::Vector; 2];
    /// Saturates `i32` lanes.
    fn pack_u8(self, lanes: [Self::Vector; 4]) -> Self::Vector;
    fn pack_u16(self, lanes: [Self::Vector; 2]) -> Self::Vector;

    /// As [`Simd::pick`], where no lane leaves its group of four.
    #[inline(always)]
    fn pick_near(self, from: Self::Vector, index: Self::Vector) -> Self::Vector {
        self.pick(from, index)
    }

    /// `a·b`, but just `a` where the mask's lane is all ones.
    #[inline(always)]
    fn mul_f32_except(self, mask: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.select(mask, a, self.mul_f32(a, b))
    }

    /// Drops `bits` from each lane, 16 or more, and saturates.
    #[inline(always)]
    fn shift_to_u8(self, [a, b, c, d]: [Self::Vector; 4], bits: u32) -> Self::Vector {
        let bits = self.splat(bits);
        self.pack_u8([
            self.shift_right(a, bits),
            self.shift_right(b, bits),
            self.shift_right(c, bits),
            self.shift_right(d, bits),
        ])
    }

    #[inline(always)]
    fn splat_f32(self, lane: f32) -> Self::Vector {
        self.splat(lane.to_bits())
    }

    #[inline(always)]
    fn load<T: bytemuck::Pod>(self, from: &[T]) -> Self::Vector {
        bytemuck::pod_read_unaligned(&bytemuck::cast_slice(from)[..4 * Self::LANES])
    }

    /// # Safety
    /// `from` holds a vector from `at` on.
    #[inline(always)]
    unsafe fn load_unchecked<T: bytemuck::Pod>(self, from: &[T], at: usize) -> Self::Vector {
        debug_assert!(size_of_val(&from[at..]) >= 4 * Self::LANES);
        // SAFETY: the caller vouches for the range, and any bits are a vector.
        unsafe { from.as_ptr().add(at).cast::<Self::Vector>().read_unaligned() }
    }

    #[inline(always)]
    fn store<T: bytemuck::Pod>(self, to: &mut [T], vector: Self::Vector) {
        bytemuck::cast_slice_mut(to)[..4 * Self::LANES].copy_from_slice(bytemuck::bytes_of(&vector));
    }

    /// # Safety
    /// `to` holds a vector from `at` on.
    #[inline(always)]
    unsafe fn store_unchecked<T: bytemuck::Pod>(self, to: &mut [T], at: usize, vector: Self::Vector) {
        debug_assert!(size_of_val(&to[at..]) >= 4 * Self::LANES);
        // SAFETY: the caller vouches for the range, and any bits are a `T`.
        unsafe { to.as_mut_ptr().add(at).cast::<Self::Vector>().write_unaligned(vector) }
    }

    /// The vector whose lane `i` is `lane(i)`.
    #[inline(always)]
    fn by_lane(self, lane: impl Fn(usize) -> usize) -> Self::Vector {
        self.load(&std::array::from_fn::<_, MAX_LANES, _>(|index| lane(index) as u32))
    }
}

/// The instruction set in use.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    Portable(Portable),
}

/// Evaluates `$body` with `$simd` bound to the [`Simd`] of an [`Instructions`].
macro_rules! with_simd {
    ($instructions:expr, $simd:ident => $body:expr) => {
        match $instructions {
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::Instructions::Avx512($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::Instructions::Avx2($simd) => $body,
            $crate::cpu::Instructions::Portable($simd) => $body,
        }
    };
}
pub(crate) use with_simd;

impl Instructions {
    pub fn best() -> Self {
        InstructionSet::ALL.iter().find_map(|&set| Self::new(set).ok()).unwrap_or(Self::Portable(Portable))
    }

    pub fn new(set: InstructionSet) -> Result<Self> {
        let found = match set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => Avx2::detect().map(Self::Avx2),
            _ => (set == InstructionSet::Portable).then_some(Self::Portable(Portable)),
        };
        found.ok_or_else(|| Error::invalid("instruction set", set, "this processor does not have it"))
    }

    pub fn set(self) -> InstructionSet {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => InstructionSet::Avx512,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => InstructionSet::Avx2,
            Self::Portable(_) => InstructionSet::Portable,
        }
    }

    pub fn lanes(self) -> usize {
        fn lanes<S: Simd>(_: S) -> usize {
            S::LANES
        }
        with_simd!(self, simd => lanes(simd))
    }

    pub fn window(self) -> usize {
        fn window<S: Simd>(_: S) -> usize {
            S::WINDOW
        }
        with_simd!(self, simd => window(simd))
    }

    /// The same instructions on vectors of half the width, if there are such.
    pub fn narrower(self) -> Self {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(wide) => Self::Avx2(wide.narrower()),
            other => other,
        }
    }
}

impl InstructionSet {
    /// Whether this processor has the instructions.
    pub fn is_available(self) -> bool {
        Instructions::new(self).is_ok()
    }
}

/// Lanes that start on a cache line, so that aligned vectors never straddle two.
#[derive(Default)]
pub(crate) struct Lanes(Vec<CacheLine>);

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u32; MAX_LANES]);

impl Lanes {
    /// At least `len` lanes. Those that were there keep their values.
    pub fn at_least(&mut self, len: usize) -> Result<&mut [u32]> {
        let (had, needs) = (self.0.len(), len.div_ceil(MAX_LANES));
        if needs > had {
            reserve(&mut self.0, needs - had)?;
            self.0.resize(needs, CacheLine([0; MAX_LANES]));
        }
        Ok(bytemuck::cast_slice_mut(&mut self.0))
    }

    pub fn as_slice(&self) -> &[u32] {
        bytemuck::cast_slice(&self.0)
    }
}
