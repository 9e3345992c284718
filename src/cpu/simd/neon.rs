//! The vector operations in NEON. A vector is two registers, since that is what a widening multiplication fills.

use std::arch::aarch64::*;
use std::arch::asm;

use bytemuck::{cast, pod_read_unaligned};

use super::intrinsics::intrinsics;
use super::vector::Simd;

/// Of this type, so that the compiler sees through an interleaving that [`Simd::dot_pairs`] takes apart again.
type Vector = [int16x8_t; 2];

/// Defines methods that do the same to both registers, whatever type that gives their lanes.
macro_rules! lanewise {
    ($($name:ident($($input:ident),+) = $body:expr;)+) => {
        intrinsics! {$(
            fn $name($($input: Vector),+) -> Vector {
                [{ $(let $input = cast($input[0]);)+ cast($body) }, { $(let $input = cast($input[1]);)+ cast($body) }]
            }
        )+}
    };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Neon(());

impl Neon {
    pub fn detect() -> Option<Self> {
        (cfg!(target_endian = "little") && std::arch::is_aarch64_feature_detected!("neon")).then_some(Self(()))
    }
}

impl Simd for Neon {
    const LANES: usize = 8;
    const WINDOW: usize = 16;
    type Vector = Vector;

    #[inline(never)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    /// These processors notice for themselves when whole cache lines are overwritten.
    #[inline(always)]
    fn store_non_temporal(self, bytes: &mut [u8], vector: Vector) {
        self.store(bytes, vector);
    }

    fn fence(self) {}

    #[inline(always)]
    unsafe fn pick_bytes<const DOUBLE: bool, const WORDS_OF_BYTES: bool>(
        self,
        from: &[u8],
        at: usize,
        index: Vector,
    ) -> Vector {
        // SAFETY: `self` exists only where NEON was detected, and the caller vouches for both windows.
        unsafe {
            let ([low, high], [first, second]) = (cast(self.load_unchecked(from, at)), cast(index));
            cast(if DOUBLE {
                [vqtbl2q_u8(uint8x16x2_t(low, high), first), vqtbl2q_u8(uint8x16x2_t(low, high), second)]
            } else {
                [vqtbl1q_u8(low, first), vqtbl1q_u8(low, second)]
            })
        }
    }

    #[inline(always)]
    unsafe fn load_quads(self, from: &[u8], at: usize, stride: usize) -> Vector {
        debug_assert!(at + stride + 16 <= from.len());
        // SAFETY: `self` exists only where NEON was detected, and the caller vouches for both halves.
        unsafe { cast([vld1q_u8(from.as_ptr().add(at)), vld1q_u8(from.as_ptr().add(at + stride))]) }
    }

    #[inline(always)]
    fn look_up(self, table: &[f32], index: Vector) -> Vector {
        cast(cast::<_, [u32; 8]>(index).map(|index| table[index as usize & (table.len() - 1)]))
    }

    lanewise! {
        add(a, b) = vaddq_s32(a, b);
        sub(a, b) = vsubq_s32(a, b);
        and(a, b) = vandq_u32(a, b);
        shift_right(a, bits) = vshlq_s32(a, vnegq_s32(bits));
        min_i32(a, b) = vminq_s32(a, b);
        max_i32(a, b) = vmaxq_s32(a, b);
        min_u8(a, b) = vminq_u8(a, b);
        max_u8(a, b) = vmaxq_u8(a, b);
        push_half(older, newer) = vtrn1q_s16(vrev32q_s16(older), newer);
        add_f32(a, b) = vaddq_f32(a, b);
        sub_f32(a, b) = vsubq_f32(a, b);
        mul_f32(a, b) = vmulq_f32(a, b);
        div_f32(a, b) = vdivq_f32(a, b);
        min_f32(a, b) = vbslq_f32(vcltq_f32(a, b), a, b);
        max_f32(a, b) = vbslq_f32(vcgtq_f32(a, b), a, b);
        mul_add(sum, a, b) = vfmaq_f32(sum, a, b);
        keep_above(a, level, threshold) = vbicq_u32(a, vcleq_f32(level, threshold));
        mul_add_weighted(sum, a, weight) = vfmaq_f32(sum, cast(vbicq_u32(a, vceqzq_f32(weight))), weight);
        to_f32(a) = vcvtq_f32_s32(a);
        truncate(a) = vcvtq_s32_f32(a);
        select(mask, a, b) = vbslq_u32(mask, a, b);
    }

    intrinsics! {
        fn splat(lane: u32) -> Vector { [cast(vdupq_n_u32(lane)); 2] }
        fn widen_u8(bytes: &[u8]) -> Vector {
            let words = vmovl_u8(pod_read_unaligned(&bytes[..8]));
            cast([vmovl_u16(vget_low_u16(words)), vmovl_high_u16(words)])
        }
        fn widen_u16(bytes: &[u8]) -> Vector {
            let words = pod_read_unaligned(&bytes[..16]);
            cast([vmovl_u16(vget_low_u16(words)), vmovl_high_u16(words)])
        }
        // A prefetch never faults, so any address is valid.
        fn prefetch(address: *const u8) { asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
        fn prefetch_far(address: *const u8) { asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags)) }
        fn dot_pairs(sum: Vector, a: Vector, b: Vector) -> Vector {
            let (a_low, a_high) = (vuzp1q_s16(a[0], a[1]), vuzp2q_s16(a[0], a[1]));
            let (b_low, b_high) = (vuzp1q_s16(b[0], b[1]), vuzp2q_s16(b[0], b[1]));
            let first = vmlal_s16(cast(sum[0]), vget_low_s16(a_low), vget_low_s16(b_low));
            let second = vmlal_high_s16(cast(sum[1]), a_low, b_low);
            [cast(vmlal_s16(first, vget_low_s16(a_high), vget_low_s16(b_high))), cast(vmlal_high_s16(second, a_high, b_high))]
        }
        fn pick(from: Vector, index: Vector) -> Vector {
            let table = uint8x16x2_t(cast(from[0]), cast(from[1]));
            cast([vqtbl2q_u8(table, lane_bytes(index[0], 7)), vqtbl2q_u8(table, lane_bytes(index[1], 7))])
        }
        fn pick_near(from: Vector, index: Vector) -> Vector {
            cast([vqtbl1q_u8(cast(from[0]), lane_bytes(index[0], 3)), vqtbl1q_u8(cast(from[1]), lane_bytes(index[1], 3))])
        }
        fn pick_from_two(from: [Vector; 2], index: Vector) -> Vector {
            let [a, b, c, d] = cast(from);
            let table = uint8x16x4_t(a, b, c, d);
            cast([vqtbl4q_u8(table, lane_bytes(index[0], 15)), vqtbl4q_u8(table, lane_bytes(index[1], 15))])
        }
        fn transpose_quads(rows: [Vector; 4]) -> [Vector; 4] {
            let [a, b, c, d] = rows;
            let (low, high) = (transpose([a[0], b[0], c[0], d[0]]), transpose([a[1], b[1], c[1], d[1]]));
            [[low[0], high[0]], [low[1], high[1]], [low[2], high[2]], [low[3], high[3]]]
        }
        fn interleave(a: Vector, b: Vector) -> [Vector; 4] {
            let ([a0, a1], [b0, b1]): ([uint8x16_t; 2], [uint8x16_t; 2]) = (cast(a), cast(b));
            [
                pair_bytes(vget_low_u8(a0), vget_low_u8(b0)), pair_bytes(vget_high_u8(a0), vget_high_u8(b0)),
                pair_bytes(vget_low_u8(a1), vget_low_u8(b1)), pair_bytes(vget_high_u8(a1), vget_high_u8(b1)),
            ]
        }
        fn pack_interleaved(lanes: [Vector; 4]) -> [Vector; 2] {
            [[narrow(lanes[0]), narrow(lanes[1])], [narrow(lanes[2]), narrow(lanes[3])]]
        }
        fn reorder_halves(vector: Vector, order: [u8; 8]) -> Vector {
            let order = cast(order.map(|index| [2 * index, 2 * index + 1]));
            cast([vqtbl1q_u8(cast(vector[0]), order), vqtbl1q_u8(cast(vector[1]), order)])
        }
        fn pack_pairs(low: Vector, high: Vector) -> Vector {
            let (low, high) = (vmaxq_s16(narrow(low), vdupq_n_s16(0)), vmaxq_s16(narrow(high), vdupq_n_s16(0)));
            [vzip1q_s16(low, high), vzip2q_s16(low, high)]
        }
        fn pack_signed_pairs(low: Vector, high: Vector) -> Vector {
            [vzip1q_s16(narrow(low), narrow(high)), vzip2q_s16(narrow(low), narrow(high))]
        }
        fn pack_lane_bytes(lanes: [Vector; 4]) -> Vector {
            let even = cast(to_bytes(narrow(lanes[0]), narrow(lanes[2])));
            let odd = cast(to_bytes(narrow(lanes[1]), narrow(lanes[3])));
            let (low, high) = (cast(vzip1q_u8(even, odd)), cast(vzip2q_u8(even, odd)));
            [vzip1q_s16(low, high), vzip2q_s16(low, high)]
        }
        fn zip(a: Vector, b: Vector) -> [Vector; 2] {
            let ([a0, a1], [b0, b1]): ([uint32x4_t; 2], [uint32x4_t; 2]) = (cast(a), cast(b));
            cast([vzip1q_u32(a0, b0), vzip2q_u32(a0, b0), vzip1q_u32(a1, b1), vzip2q_u32(a1, b1)])
        }
        fn pack_u8(lanes: [Vector; 4]) -> Vector {
            [to_bytes(narrow(lanes[0]), narrow(lanes[1])), to_bytes(narrow(lanes[2]), narrow(lanes[3]))]
        }
        fn shift_to_u8(lanes: [Vector; 4], bits: u32) -> Vector {
            // Taking the lanes' high halves is most of the shift.
            let rest = vdupq_n_s16(16 - bits as i16);
            [
                to_bytes(high_halves(lanes[0], rest), high_halves(lanes[1], rest)),
                to_bytes(high_halves(lanes[2], rest), high_halves(lanes[3], rest)),
            ]
        }
        fn pack_u16(lanes: [Vector; 2]) -> Vector { [narrow_unsigned(lanes[0]), narrow_unsigned(lanes[1])] }
    }
}

/// The indices of the bytes of the lanes that `index` names, which is masked by `last`.
#[inline]
#[target_feature(enable = "neon")]
fn lane_bytes(index: int16x8_t, last: u32) -> uint8x16_t {
    cast(vmlaq_n_u32(vdupq_n_u32(0x0302_0100), vandq_u32(cast(index), vdupq_n_u32(last)), 0x0404_0404))
}

#[inline]
#[target_feature(enable = "neon")]
fn narrow(lanes: Vector) -> int16x8_t {
    vqmovn_high_s32(vqmovn_s32(cast(lanes[0])), cast(lanes[1]))
}

#[inline]
#[target_feature(enable = "neon")]
fn narrow_unsigned(lanes: Vector) -> int16x8_t {
    cast(vqmovun_high_s32(vqmovun_s32(cast(lanes[0])), cast(lanes[1])))
}

#[inline]
#[target_feature(enable = "neon")]
fn to_bytes(low: int16x8_t, high: int16x8_t) -> int16x8_t {
    cast(vqmovun_high_s16(vqmovun_s16(low), high))
}

#[inline]
#[target_feature(enable = "neon")]
fn high_halves(lanes: Vector, shift: int16x8_t) -> int16x8_t {
    vshlq_s16(vuzp2q_s16(lanes[0], lanes[1]), shift)
}

#[inline]
#[target_feature(enable = "neon")]
fn pair_bytes(a: uint8x8_t, b: uint8x8_t) -> Vector {
    let (a, b) = (cast(vmovl_u8(a)), cast(vmovl_u8(b)));
    [vzip1q_s16(a, b), vzip2q_s16(a, b)]
}

#[inline]
#[target_feature(enable = "neon")]
fn transpose(rows: [int16x8_t; 4]) -> [int16x8_t; 4] {
    let [a, b, c, d]: [uint32x4_t; 4] = cast(rows);
    let [a, b, c, d]: [uint64x2_t; 4] = cast([vtrn1q_u32(a, b), vtrn2q_u32(a, b), vtrn1q_u32(c, d), vtrn2q_u32(c, d)]);
    cast([vtrn1q_u64(a, c), vtrn1q_u64(b, d), vtrn2q_u64(a, c), vtrn2q_u64(b, d)])
}
