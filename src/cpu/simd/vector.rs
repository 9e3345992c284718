//! The operations that every instruction set has.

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
    /// A non-temporal store, past the caches, if `bytes` is aligned to a vector. [`Simd::fence`] must follow.
    fn store_non_temporal(self, bytes: &mut [u8], vector: Self::Vector);
    fn fence(self);
    fn prefetch(self, address: *const u8);
    /// Only as far as the second cache.
    fn prefetch_far(self, address: *const u8);

    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only JPEG's DCT subtracts"))]
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_right(self, a: Self::Vector, bits: Self::Vector) -> Self::Vector;
    fn min_i32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max_i32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Byte by byte.
    fn min_u8(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max_u8(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The high half of `older` below the low half of `newer`.
    fn push_half(self, older: Self::Vector, newer: Self::Vector) -> Self::Vector;
    /// `sum + a.low·b.low + a.high·b.high`. A lane that overflows has any value.
    fn dot_pairs(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;

    fn add_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only JPEG's DCT subtracts"))]
    fn sub_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `b` where either is NaN.
    fn min_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `b` where either is NaN.
    fn max_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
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
    /// Clamps `i32` lanes between zero and the largest `i16`, and makes them the two halves of a lane.
    fn pack_pairs(self, low: Self::Vector, high: Self::Vector) -> Self::Vector;
    /// As [`Simd::pack_pairs`], from the least `i16` on.
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "it serves JPEG's inverse DCT"))]
    fn pack_signed_pairs(self, low: Self::Vector, high: Self::Vector) -> Self::Vector;
    /// Saturates `i32` lanes, and makes them the four bytes of a lane.
    fn pack_lane_bytes(self, lanes: [Self::Vector; 4]) -> Self::Vector;
    /// The lanes of `a` and `b` in turns.
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "it serves JPEG's inverse DCT"))]
    fn zip(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];
    /// Saturates `i32` lanes.
    fn pack_u8(self, lanes: [Self::Vector; 4]) -> Self::Vector;
    fn pack_u16(self, lanes: [Self::Vector; 2]) -> Self::Vector;

    /// Sixteen bytes for each group of four lanes: the first from `at` on, and each next `stride` further.
    ///
    /// # Safety
    /// `from` holds them all.
    #[inline(always)]
    unsafe fn load_quads(self, from: &[u8], at: usize, stride: usize) -> Self::Vector {
        let mut vector = self.splat(0);
        for (index, quad) in bytemuck::bytes_of_mut(&mut vector).chunks_exact_mut(16).enumerate() {
            quad.copy_from_slice(&from[at + index * stride..][..16]);
        }
        vector
    }

    /// Four neighbouring words for each lane: the first lane's at the start of `from`, and each next `stride` further.
    #[cfg(feature = "files")]
    #[inline(always)]
    fn load_lane_words(self, from: &[u8], stride: usize) -> [Self::Vector; 4] {
        assert!(stride.saturating_mul(Self::LANES - 1).saturating_add(16) <= from.len());
        let mut quads = [self.splat(0); 4];
        for (lane, quad) in quads.iter_mut().enumerate() {
            // SAFETY: `from` was asserted to hold the last lane's words.
            *quad = unsafe { self.load_quads(from, lane * stride, 4 * stride) };
        }
        self.transpose_quads(quads)
    }

    /// The reverse of [`Simd::load_quads`], counted in lanes.
    ///
    /// # Safety
    /// `to` holds them all.
    #[inline(always)]
    unsafe fn store_quads(self, to: &mut [u32], at: usize, stride: usize, vector: Self::Vector) {
        for (index, quad) in bytemuck::cast_slice(&[vector]).chunks_exact(4).enumerate() {
            debug_assert!(at + index * stride + 4 <= to.len());
            // SAFETY: the caller vouches for the range.
            unsafe { to.as_mut_ptr().add(at + index * stride).copy_from_nonoverlapping(quad.as_ptr(), 4) };
        }
    }

    /// Transposes the square that each group of four lanes makes in the four vectors.
    #[inline(always)]
    fn transpose_quads(self, vectors: [Self::Vector; 4]) -> [Self::Vector; 4] {
        let lanes: &[u32] = bytemuck::cast_slice(&vectors);
        std::array::from_fn(|vector| {
            self.by_lane(|lane| lanes[lane % 4 * Self::LANES + lane % Self::LANES / 4 * 4 + vector] as usize)
        })
    }

    /// Puts the eight 16-bit values of each group of four lanes in this order.
    #[inline(always)]
    fn reorder_halves(self, vector: Self::Vector, order: [u8; 8]) -> Self::Vector {
        let (from, mut to) = ([vector], [vector]);
        for (to, from) in
            bytemuck::cast_slice_mut::<_, [u16; 8]>(&mut to).iter_mut().zip(bytemuck::cast_slice::<_, [u16; 8]>(&from))
        {
            *to = order.map(|index| from[usize::from(index)]);
        }
        to[0]
    }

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

    /// Clamps between two bounds that come in either order.
    #[inline(always)]
    fn clamp_between_i32(self, value: Self::Vector, [a, b]: [Self::Vector; 2]) -> Self::Vector {
        self.max_i32(self.min_i32(a, b), self.min_i32(self.max_i32(a, b), value))
    }

    #[inline(always)]
    fn clamp_between_u8(self, value: Self::Vector, [a, b]: [Self::Vector; 2]) -> Self::Vector {
        self.max_u8(self.min_u8(a, b), self.min_u8(self.max_u8(a, b), value))
    }

    /// A value that is NaN stays so, and a second bound that is NaN clamps nothing.
    #[inline(always)]
    fn clamp_between_f32(self, value: Self::Vector, [a, b]: [Self::Vector; 2]) -> Self::Vector {
        self.max_f32(self.min_f32(a, b), self.min_f32(self.max_f32(a, b), value))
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
