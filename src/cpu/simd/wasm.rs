//! The vector operations in WebAssembly's 128-bit instructions. A vector is two of its values, as in NEON.

use std::arch::wasm32::*;

use bytemuck::{cast, pod_read_unaligned};

use super::vector::Simd;

type Vector = [v128; 2];

/// Defines methods that do the same to both halves.
macro_rules! lanewise {
    ($($name:ident($($input:ident),+) = $body:expr;)+) => {$(
        #[inline(always)]
        fn $name(self, $($input: Vector),+) -> Vector {
            [{ $(let $input = $input[0];)+ $body }, { $(let $input = $input[1];)+ $body }]
        }
    )+};
}

macro_rules! inlined {
    ($(fn $name:ident($($input:ident: $type:ty),*) $(-> $output:ty)? $body:block)+) => {$(
        #[inline(always)]
        fn $name(self, $($input: $type),*) $(-> $output)? $body
    )+};
}

/// A module cannot ask what its engine has, so this exists only in a build for these instructions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd128;

impl Simd for Simd128 {
    const LANES: usize = 8;
    const WINDOW: usize = 16;
    type Vector = Vector;

    #[inline(never)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    unsafe fn pick_bytes<const DOUBLE: bool, const WORDS_OF_BYTES: bool>(
        self,
        from: &[u8],
        at: usize,
        index: Vector,
    ) -> Vector {
        // SAFETY: the caller vouches for both windows.
        let windows = unsafe { self.load_unchecked(from, at) };
        let windows = &windows[..1 + usize::from(DOUBLE)];
        [look_up_bytes(windows, index[0]), look_up_bytes(windows, index[1])]
    }

    #[inline(always)]
    unsafe fn load_quads(self, from: &[u8], at: usize, stride: usize) -> Vector {
        debug_assert!(at + stride + 16 <= from.len());
        // SAFETY: the caller vouches for both halves, and these loads need no alignment.
        unsafe { [v128_load(from.as_ptr().add(at).cast()), v128_load(from.as_ptr().add(at + stride).cast())] }
    }

    lanewise! {
        add(a, b) = i32x4_add(a, b);
        sub(a, b) = i32x4_sub(a, b);
        and(a, b) = v128_and(a, b);
        shift_right(a, bits) = i32x4_shr(a, u32x4_extract_lane::<0>(bits));
        min_i32(a, b) = i32x4_min(a, b);
        max_i32(a, b) = i32x4_max(a, b);
        min_u8(a, b) = u8x16_min(a, b);
        max_u8(a, b) = u8x16_max(a, b);
        push_half(older, newer) = v128_or(u32x4_shr(older, 16), u32x4_shl(newer, 16));
        dot_pairs(sum, a, b) = i32x4_add(sum, i32x4_dot_i16x8(a, b));
        add_f32(a, b) = f32x4_add(a, b);
        sub_f32(a, b) = f32x4_sub(a, b);
        mul_f32(a, b) = f32x4_mul(a, b);
        div_f32(a, b) = f32x4_div(a, b);
        min_f32(a, b) = f32x4_pmin(b, a);
        max_f32(a, b) = f32x4_pmax(b, a);
        mul_add(sum, a, b) = f32x4_add(sum, f32x4_mul(a, b));
        keep_above(a, level, threshold) = v128_andnot(a, f32x4_le(level, threshold));
        mul_add_weighted(sum, a, weight) =
            f32x4_add(sum, v128_and(f32x4_mul(a, weight), f32x4_ne(weight, f32x4_splat(0.0))));
        to_f32(a) = f32x4_convert_i32x4(a);
        truncate(a) = i32x4_trunc_sat_f32x4(a);
        select(mask, a, b) = v128_bitselect(a, b, mask);
        pick_near(from, index) = u8x16_swizzle(from, lane_bytes(index, 3));
        pack_pairs(low, high) = paired(i16x8_max(i16x8_narrow_i32x4(low, high), i16x8_splat(0)));
        pack_signed_pairs(low, high) = paired(i16x8_narrow_i32x4(low, high));
    }

    inlined! {
        fn splat(lane: u32) -> Vector { [u32x4_splat(lane); 2] }
        fn widen_u8(bytes: &[u8]) -> Vector {
            widen(u16x8_extend_low_u8x16(u64x2_splat(pod_read_unaligned(&bytes[..8]))))
        }
        fn widen_u16(bytes: &[u8]) -> Vector { widen(pod_read_unaligned(&bytes[..16])) }
        // WebAssembly has no say in caching.
        fn store_non_temporal(bytes: &mut [u8], vector: Vector) { Self.store(bytes, vector) }
        fn fence() {}
        fn prefetch(_address: *const u8) {}
        fn prefetch_far(_address: *const u8) {}
        fn pick(from: Vector, index: Vector) -> Vector {
            [look_up_bytes(&from, lane_bytes(index[0], 7)), look_up_bytes(&from, lane_bytes(index[1], 7))]
        }
        fn pick_from_two(from: [Vector; 2], index: Vector) -> Vector {
            let table = from.as_flattened();
            [look_up_bytes(table, lane_bytes(index[0], 15)), look_up_bytes(table, lane_bytes(index[1], 15))]
        }
        fn look_up(table: &[f32], index: Vector) -> Vector {
            cast(cast::<_, [u32; 8]>(index).map(|index| table[index as usize & (table.len() - 1)]))
        }
        fn interleave(a: Vector, b: Vector) -> [Vector; 4] {
            let ([first, second], [third, fourth]) = (pair_bytes(a[0], b[0]), pair_bytes(a[1], b[1]));
            [first, second, third, fourth]
        }
        fn pack_interleaved(lanes: [Vector; 4]) -> [Vector; 2] {
            [[narrow(lanes[0]), narrow(lanes[1])], [narrow(lanes[2]), narrow(lanes[3])]]
        }
        fn transpose_quads(rows: [Vector; 4]) -> [Vector; 4] {
            let [a, b, c, d] = rows;
            let (low, high) = (transpose([a[0], b[0], c[0], d[0]]), transpose([a[1], b[1], c[1], d[1]]));
            [[low[0], high[0]], [low[1], high[1]], [low[2], high[2]], [low[3], high[3]]]
        }
        fn reorder_halves(vector: Vector, order: [u8; 8]) -> Vector {
            let order = cast(order.map(|index| [2 * index, 2 * index + 1]));
            [u8x16_swizzle(vector[0], order), u8x16_swizzle(vector[1], order)]
        }
        fn pack_lane_bytes(lanes: [Vector; 4]) -> Vector {
            let [a, b, c, d] = lanes;
            [bytes_by_lane([a[0], b[0], c[0], d[0]]), bytes_by_lane([a[1], b[1], c[1], d[1]])]
        }
        fn zip(a: Vector, b: Vector) -> [Vector; 2] { [zip(a[0], b[0]), zip(a[1], b[1])] }
        fn pack_u8(lanes: [Vector; 4]) -> Vector {
            [u8x16_narrow_i16x8(narrow(lanes[0]), narrow(lanes[1])), u8x16_narrow_i16x8(narrow(lanes[2]), narrow(lanes[3]))]
        }
        fn pack_u16(lanes: [Vector; 2]) -> Vector {
            [u16x8_narrow_i32x4(lanes[0][0], lanes[0][1]), u16x8_narrow_i32x4(lanes[1][0], lanes[1][1])]
        }
    }
}

/// The bytes of `table` that `index` names, and zero for an index beyond it.
#[inline(always)]
fn look_up_bytes(table: &[v128], index: v128) -> v128 {
    let mut found = u8x16_swizzle(table[0], index);
    for (part, &bytes) in table.iter().enumerate().skip(1) {
        found = v128_or(found, u8x16_swizzle(bytes, u8x16_sub(index, u8x16_splat(16 * part as u8))));
    }
    found
}

/// The indices of the bytes of the lanes that `index` names, which is masked by `last`.
#[inline(always)]
fn lane_bytes(index: v128, last: u32) -> v128 {
    u32x4_add(u32x4_mul(v128_and(index, u32x4_splat(last)), u32x4_splat(0x0404_0404)), u32x4_splat(0x0302_0100))
}

#[inline(always)]
fn widen(words: v128) -> Vector {
    [u32x4_extend_low_u16x8(words), u32x4_extend_high_u16x8(words)]
}

#[inline(always)]
fn narrow([low, high]: Vector) -> v128 {
    i16x8_narrow_i32x4(low, high)
}

/// Pairs the first four of eight 16-bit values with the last four.
#[inline(always)]
fn paired(words: v128) -> v128 {
    u16x8_shuffle::<0, 4, 1, 5, 2, 6, 3, 7>(words, words)
}

#[inline(always)]
fn pair_bytes(a: v128, b: v128) -> [Vector; 2] {
    let low = u8x16_shuffle::<0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23>(a, b);
    let high = u8x16_shuffle::<8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31>(a, b);
    [
        [u16x8_extend_low_u8x16(low), u16x8_extend_high_u8x16(low)],
        [u16x8_extend_low_u8x16(high), u16x8_extend_high_u8x16(high)],
    ]
}

#[inline(always)]
fn bytes_by_lane([a, b, c, d]: [v128; 4]) -> v128 {
    let bytes = u8x16_narrow_i16x8(narrow([a, b]), narrow([c, d]));
    u8x16_shuffle::<0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15>(bytes, bytes)
}

#[inline(always)]
fn zip(a: v128, b: v128) -> Vector {
    [u32x4_shuffle::<0, 4, 1, 5>(a, b), u32x4_shuffle::<2, 6, 3, 7>(a, b)]
}

#[inline(always)]
fn transpose([a, b, c, d]: [v128; 4]) -> [v128; 4] {
    let ([a, c], [b, d]) = (zip(a, b), zip(c, d));
    [u64x2_shuffle::<0, 2>(a, b), u64x2_shuffle::<1, 3>(a, b), u64x2_shuffle::<0, 2>(c, d), u64x2_shuffle::<1, 3>(c, d)]
}
