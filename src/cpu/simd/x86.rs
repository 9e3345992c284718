//! The vector operations in AVX2 and AVX-512.

use std::arch::x86_64::*;

use bytemuck::{cast, pod_read_unaligned};

use super::intrinsics::intrinsics;
use super::vector::Simd;

/// Defines methods that are one intrinsic on whole vectors, whatever type it gives their lanes.
macro_rules! lanewise {
    ($($name:ident($($input:ident),+) = $intrinsic:ident($($argument:ident),+);)+) => {
        intrinsics! {$(
            fn $name($($input: Self::Vector),+) -> Self::Vector { cast($intrinsic($(cast($argument)),+)) }
        )+}
    };
}

/// The bytes that pair the first four of eight 16-bit values with the last four.
const PAIRED: [u8; 16] = [0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15];

/// The bytes that transpose a square of four by four.
const TRANSPOSED: [u8; 16] = [0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15];

/// What the two sets share.
macro_rules! common {
    ($features:literal, $stream:ident) => {
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            #[target_feature(enable = $features)]
            #[inline(never)]
            fn enabled<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            // SAFETY: `self` exists only where these features were detected.
            unsafe { enabled(work) }
        }

        #[inline(always)]
        fn store_non_temporal(self, bytes: &mut [u8], vector: Self::Vector) {
            let address = bytes[..size_of::<Self::Vector>()].as_mut_ptr().cast::<Self::Vector>();
            if address.is_aligned() {
                // SAFETY: the address is aligned, and the slice above holds a whole vector.
                unsafe { $stream(address, vector) }
            } else {
                self.store(bytes, vector);
            }
        }

        intrinsics! {
            fn fence() { _mm_sfence() }
            // A prefetch never faults, so any address is valid.
            fn prefetch(address: *const u8) { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
            fn prefetch_far(address: *const u8) { _mm_prefetch::<_MM_HINT_T1>(address.cast()) }
        }
    };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let found =
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("bmi2");
        found.then_some(Self(()))
    }
}

impl Simd for Avx2 {
    const LANES: usize = 8;
    const WINDOW: usize = 16;
    type Vector = __m256i;

    common!("avx2,fma,bmi2", _mm256_stream_si256);

    #[inline(always)]
    unsafe fn pick_bytes<const DOUBLE: bool, const WORDS_OF_BYTES: bool>(
        self,
        from: &[u8],
        at: usize,
        index: __m256i,
    ) -> __m256i {
        debug_assert!(at + 2 * Self::WINDOW <= from.len());
        // SAFETY: `self` exists only where AVX2 was detected, and the caller vouches for both windows.
        unsafe {
            let windows = from.as_ptr().add(at).cast::<__m128i>();
            let low = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(windows.read_unaligned()), index);
            if !DOUBLE {
                return low;
            }
            let high = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(windows.add(1).read_unaligned()), index);
            _mm256_blendv_epi8(low, high, _mm256_slli_epi16::<3>(index))
        }
    }

    #[inline(always)]
    unsafe fn load_quads(self, from: &[u8], at: usize, stride: usize) -> __m256i {
        debug_assert!(at + stride + 16 <= from.len());
        // SAFETY: `self` exists only where AVX2 was detected, and the caller vouches for both halves.
        unsafe { _mm256_loadu2_m128i(from.as_ptr().add(at + stride).cast(), from.as_ptr().add(at).cast()) }
    }

    lanewise! {
        add(a, b) = _mm256_add_epi32(a, b);
        sub(a, b) = _mm256_sub_epi32(a, b);
        and(a, b) = _mm256_and_si256(a, b);
        shift_right(a, bits) = _mm256_srav_epi32(a, bits);
        min_i32(a, b) = _mm256_min_epi32(a, b);
        max_i32(a, b) = _mm256_max_epi32(a, b);
        min_u8(a, b) = _mm256_min_epu8(a, b);
        max_u8(a, b) = _mm256_max_epu8(a, b);
        add_f32(a, b) = _mm256_add_ps(a, b);
        sub_f32(a, b) = _mm256_sub_ps(a, b);
        mul_f32(a, b) = _mm256_mul_ps(a, b);
        div_f32(a, b) = _mm256_div_ps(a, b);
        min_f32(a, b) = _mm256_min_ps(a, b);
        max_f32(a, b) = _mm256_max_ps(a, b);
        mul_add(sum, a, b) = _mm256_fmadd_ps(a, b, sum);
        to_f32(a) = _mm256_cvtepi32_ps(a);
        truncate(a) = _mm256_cvttps_epi32(a);
        select(mask, a, b) = _mm256_blendv_ps(b, a, mask);
        pick(from, index) = _mm256_permutevar8x32_epi32(from, index);
        pick_near(from, index) = _mm256_permutevar_ps(from, index);
    }

    intrinsics! {
        fn splat(lane: u32) -> __m256i { _mm256_set1_epi32(lane as i32) }
        fn widen_u8(bytes: &[u8]) -> __m256i { _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(pod_read_unaligned(&bytes[..8]))) }
        fn widen_u16(bytes: &[u8]) -> __m256i { _mm256_cvtepu16_epi32(pod_read_unaligned(&bytes[..16])) }
        fn push_half(older: __m256i, newer: __m256i) -> __m256i {
            _mm256_or_si256(_mm256_srli_epi32::<16>(older), _mm256_slli_epi32::<16>(newer))
        }
        fn dot_pairs(sum: __m256i, a: __m256i, b: __m256i) -> __m256i { _mm256_add_epi32(sum, _mm256_madd_epi16(a, b)) }
        fn keep_above(a: __m256i, level: __m256i, threshold: __m256i) -> __m256i {
            _mm256_and_si256(a, cast(_mm256_cmp_ps::<_CMP_NLE_UQ>(cast(level), cast(threshold))))
        }
        fn mul_add_weighted(sum: __m256i, a: __m256i, weight: __m256i) -> __m256i {
            let terms = _mm256_and_ps(cast(a), _mm256_cmp_ps::<_CMP_NEQ_UQ>(cast(weight), _mm256_setzero_ps()));
            cast(_mm256_fmadd_ps(terms, cast(weight), cast(sum)))
        }
        fn pick_from_two(from: [__m256i; 2], index: __m256i) -> __m256i {
            let (low, high) = (_mm256_permutevar8x32_epi32(from[0], index), _mm256_permutevar8x32_epi32(from[1], index));
            cast(_mm256_blendv_ps(cast(low), cast(high), cast(_mm256_slli_epi32::<28>(index))))
        }
        fn look_up(table: &[f32], index: __m256i) -> __m256i {
            // The mask keeps every index inside the table.
            cast(_mm256_i32gather_ps::<4>(table.as_ptr(), _mm256_and_si256(index, _mm256_set1_epi32(last_index(table)))))
        }
        fn interleave(a: __m256i, b: __m256i) -> [__m256i; 4] {
            let (low, high, zero) = (_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b), _mm256_setzero_si256());
            [
                _mm256_unpacklo_epi8(low, zero), _mm256_unpackhi_epi8(low, zero),
                _mm256_unpacklo_epi8(high, zero), _mm256_unpackhi_epi8(high, zero),
            ]
        }
        fn pack_interleaved(lanes: [__m256i; 4]) -> [__m256i; 2] {
            let (low, high) = (_mm256_packs_epi32(lanes[0], lanes[1]), _mm256_packs_epi32(lanes[2], lanes[3]));
            [_mm256_permute2x128_si256::<0x20>(low, high), _mm256_permute2x128_si256::<0x31>(low, high)]
        }
        fn transpose_quads(rows: [__m256i; 4]) -> [__m256i; 4] {
            let (a, b) = (_mm256_unpacklo_epi32(rows[0], rows[1]), _mm256_unpacklo_epi32(rows[2], rows[3]));
            let (c, d) = (_mm256_unpackhi_epi32(rows[0], rows[1]), _mm256_unpackhi_epi32(rows[2], rows[3]));
            [_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b), _mm256_unpacklo_epi64(c, d), _mm256_unpackhi_epi64(c, d)]
        }
        fn reorder_halves(vector: __m256i, order: [u8; 8]) -> __m256i {
            _mm256_shuffle_epi8(vector, cast([order.map(|index| [2 * index, 2 * index + 1]); 2]))
        }
        fn pack_pairs(low: __m256i, high: __m256i) -> __m256i {
            _mm256_shuffle_epi8(_mm256_max_epi16(_mm256_packs_epi32(low, high), _mm256_setzero_si256()), cast([PAIRED; 2]))
        }
        fn pack_signed_pairs(low: __m256i, high: __m256i) -> __m256i {
            _mm256_shuffle_epi8(_mm256_packs_epi32(low, high), cast([PAIRED; 2]))
        }
        fn pack_lane_bytes(lanes: [__m256i; 4]) -> __m256i {
            let bytes = _mm256_packus_epi16(_mm256_packs_epi32(lanes[0], lanes[1]), _mm256_packs_epi32(lanes[2], lanes[3]));
            _mm256_shuffle_epi8(bytes, cast([TRANSPOSED; 2]))
        }
        fn zip(a: __m256i, b: __m256i) -> [__m256i; 2] {
            let (low, high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
            [_mm256_permute2x128_si256::<0x20>(low, high), _mm256_permute2x128_si256::<0x31>(low, high)]
        }
        fn pack_u8(lanes: [__m256i; 4]) -> __m256i {
            let bytes = _mm256_packus_epi16(_mm256_packs_epi32(lanes[0], lanes[1]), _mm256_packs_epi32(lanes[2], lanes[3]));
            _mm256_permutevar8x32_epi32(bytes, cast([0, 4, 1, 5, 2, 6, 3, 7u32]))
        }
        fn pack_u16(lanes: [__m256i; 2]) -> __m256i {
            _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi32(lanes[0], lanes[1]))
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vnni")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| found).map(Self)
    }

    pub fn narrower(self) -> Avx2 {
        self.0
    }
}

impl Simd for Avx512 {
    const LANES: usize = 16;
    const WINDOW: usize = 64;
    type Vector = __m512i;

    common!("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni,avx512vbmi,avx512vbmi2", _mm512_stream_si512);

    #[inline(always)]
    unsafe fn pick_bytes<const DOUBLE: bool, const WORDS_OF_BYTES: bool>(
        self,
        from: &[u8],
        at: usize,
        index: __m512i,
    ) -> __m512i {
        let kept = if WORDS_OF_BYTES { u64::MAX / 3 } else { u64::MAX };
        // SAFETY: `self` exists only where these instructions were detected, and the caller vouches for both windows.
        unsafe {
            let low = self.load_unchecked(from, at);
            if DOUBLE {
                _mm512_maskz_permutex2var_epi8(kept, low, index, self.load_unchecked(from, at + Self::WINDOW))
            } else {
                _mm512_maskz_permutexvar_epi8(kept, index, low)
            }
        }
    }

    lanewise! {
        add(a, b) = _mm512_add_epi32(a, b);
        sub(a, b) = _mm512_sub_epi32(a, b);
        and(a, b) = _mm512_and_si512(a, b);
        shift_right(a, bits) = _mm512_srav_epi32(a, bits);
        // The saturating form, because the compiler splits the other into two instructions.
        dot_pairs(sum, a, b) = _mm512_dpwssds_epi32(sum, a, b);
        min_i32(a, b) = _mm512_min_epi32(a, b);
        max_i32(a, b) = _mm512_max_epi32(a, b);
        min_u8(a, b) = _mm512_min_epu8(a, b);
        max_u8(a, b) = _mm512_max_epu8(a, b);
        add_f32(a, b) = _mm512_add_ps(a, b);
        sub_f32(a, b) = _mm512_sub_ps(a, b);
        mul_f32(a, b) = _mm512_mul_ps(a, b);
        div_f32(a, b) = _mm512_div_ps(a, b);
        min_f32(a, b) = _mm512_min_ps(a, b);
        max_f32(a, b) = _mm512_max_ps(a, b);
        mul_add(sum, a, b) = _mm512_fmadd_ps(a, b, sum);
        to_f32(a) = _mm512_cvtepi32_ps(a);
        truncate(a) = _mm512_cvttps_epi32(a);
        pick(from, index) = _mm512_permutexvar_epi32(index, from);
        pick_near(from, index) = _mm512_permutevar_ps(from, index);
    }

    intrinsics! {
        fn splat(lane: u32) -> __m512i { _mm512_set1_epi32(lane as i32) }
        fn widen_u8(bytes: &[u8]) -> __m512i { _mm512_cvtepu8_epi32(pod_read_unaligned(&bytes[..16])) }
        fn widen_u16(bytes: &[u8]) -> __m512i { _mm512_cvtepu16_epi32(pod_read_unaligned(&bytes[..32])) }
        fn push_half(older: __m512i, newer: __m512i) -> __m512i { _mm512_shrdi_epi32::<16>(older, newer) }
        fn keep_above(a: __m512i, level: __m512i, threshold: __m512i) -> __m512i {
            _mm512_maskz_mov_epi32(_mm512_cmp_ps_mask::<_CMP_NLE_UQ>(cast(level), cast(threshold)), a)
        }
        fn mul_add_weighted(sum: __m512i, a: __m512i, weight: __m512i) -> __m512i {
            let counts = _mm512_cmp_ps_mask::<_CMP_NEQ_UQ>(cast(weight), _mm512_setzero_ps());
            cast(_mm512_mask3_fmadd_ps(cast(a), cast(weight), cast(sum), counts))
        }
        fn mul_f32_except(mask: __m512i, a: __m512i, b: __m512i) -> __m512i {
            cast(_mm512_mask_mul_ps(cast(a), _mm512_testn_epi32_mask(mask, mask), cast(a), cast(b)))
        }
        // 0xca is the truth table of "the first chooses between the second and the third".
        fn select(mask: __m512i, a: __m512i, b: __m512i) -> __m512i { _mm512_ternarylogic_epi32::<0xca>(mask, a, b) }
        fn pick_from_two(from: [__m512i; 2], index: __m512i) -> __m512i { _mm512_permutex2var_epi32(from[0], index, from[1]) }
        fn look_up(table: &[f32], index: __m512i) -> __m512i {
            // The mask keeps every index inside the table.
            cast(_mm512_i32gather_ps::<4>(_mm512_and_si512(index, _mm512_set1_epi32(last_index(table))), table.as_ptr()))
        }
        fn interleave(a: __m512i, b: __m512i) -> [__m512i; 4] {
            let (low, high, zero) = (_mm512_unpacklo_epi8(a, b), _mm512_unpackhi_epi8(a, b), _mm512_setzero_si512());
            [
                _mm512_unpacklo_epi8(low, zero), _mm512_unpackhi_epi8(low, zero),
                _mm512_unpacklo_epi8(high, zero), _mm512_unpackhi_epi8(high, zero),
            ]
        }
        fn pack_interleaved(lanes: [__m512i; 4]) -> [__m512i; 2] {
            let (low, high) = (_mm512_packs_epi32(lanes[0], lanes[1]), _mm512_packs_epi32(lanes[2], lanes[3]));
            [
                _mm512_permutex2var_epi64(low, cast([0, 1, 8, 9, 2, 3, 10, 11u64]), high),
                _mm512_permutex2var_epi64(low, cast([4, 5, 12, 13, 6, 7, 14, 15u64]), high),
            ]
        }
        fn transpose_quads(rows: [__m512i; 4]) -> [__m512i; 4] {
            let (a, b) = (_mm512_unpacklo_epi32(rows[0], rows[1]), _mm512_unpacklo_epi32(rows[2], rows[3]));
            let (c, d) = (_mm512_unpackhi_epi32(rows[0], rows[1]), _mm512_unpackhi_epi32(rows[2], rows[3]));
            [_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b), _mm512_unpacklo_epi64(c, d), _mm512_unpackhi_epi64(c, d)]
        }
        fn pack_pairs(low: __m512i, high: __m512i) -> __m512i {
            _mm512_shuffle_epi8(_mm512_max_epi16(_mm512_packs_epi32(low, high), _mm512_setzero_si512()), cast([PAIRED; 4]))
        }
        fn pack_signed_pairs(low: __m512i, high: __m512i) -> __m512i {
            _mm512_shuffle_epi8(_mm512_packs_epi32(low, high), cast([PAIRED; 4]))
        }
        fn pack_lane_bytes(lanes: [__m512i; 4]) -> __m512i {
            let bytes = _mm512_packus_epi16(_mm512_packs_epi32(lanes[0], lanes[1]), _mm512_packs_epi32(lanes[2], lanes[3]));
            _mm512_shuffle_epi8(bytes, cast([TRANSPOSED; 4]))
        }
        fn zip(a: __m512i, b: __m512i) -> [__m512i; 2] {
            let index = cast([0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23u32]);
            [_mm512_permutex2var_epi32(a, index, b), _mm512_permutex2var_epi32(a, _mm512_add_epi32(index, _mm512_set1_epi32(8)), b)]
        }
        fn pack_u8(lanes: [__m512i; 4]) -> __m512i {
            let bytes = _mm512_packus_epi16(_mm512_packs_epi32(lanes[0], lanes[1]), _mm512_packs_epi32(lanes[2], lanes[3]));
            _mm512_permutexvar_epi32(cast([0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15u32]), bytes)
        }
        fn shift_to_u8(lanes: [__m512i; 4], bits: u32) -> __m512i {
            // Taking the lanes' high halves is most of the shift.
            const HIGH_HALVES: [u16; 32] = {
                let (mut halves, mut lane) = ([0; 32], 0);
                while lane < 32 {
                    halves[lane] = 2 * lane as u16 + 1;
                    lane += 1;
                }
                halves
            };
            let rest = _mm512_set1_epi16(bits as i16 - 16);
            let low = _mm512_srav_epi16(_mm512_permutex2var_epi16(lanes[0], cast(HIGH_HALVES), lanes[1]), rest);
            let high = _mm512_srav_epi16(_mm512_permutex2var_epi16(lanes[2], cast(HIGH_HALVES), lanes[3]), rest);
            _mm512_permutexvar_epi64(cast([0, 2, 4, 6, 1, 3, 5, 7u64]), _mm512_packus_epi16(low, high))
        }
        fn pack_u16(lanes: [__m512i; 2]) -> __m512i {
            _mm512_permutexvar_epi64(cast([0, 2, 4, 6, 1, 3, 5, 7u64]), _mm512_packus_epi32(lanes[0], lanes[1]))
        }
    }
}

#[inline(always)]
fn last_index(table: &[f32]) -> i32 {
    assert!((1..=1 << 16).contains(&table.len()));
    table.len() as i32 - 1
}
