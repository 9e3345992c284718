//! The vector operations as loops over arrays. They define what the other instruction sets must give.

use std::array::from_fn;

use bytemuck::cast;

use super::vector::Simd;

const LANES: usize = 8;
type Vector = [u32; LANES];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

#[inline(always)]
fn floats<const N: usize>(inputs: [Vector; N], lane: impl Fn([f32; N]) -> f32) -> Vector {
    from_fn(|i| lane(from_fn(|input| f32::from_bits(inputs[input][i]))).to_bits())
}

#[inline(always)]
fn bytewise(a: Vector, b: Vector, byte: impl Fn(u8, u8) -> u8) -> Vector {
    let (a, b): ([u8; 4 * LANES], [u8; 4 * LANES]) = (cast(a), cast(b));
    cast(from_fn::<_, { 4 * LANES }, _>(|i| byte(a[i], b[i])))
}

macro_rules! lanewise {
    ($($name:ident($($input:ident),+) = $body:expr;)+) => {$(
        #[inline(always)]
        fn $name(self, $($input: Vector),+) -> Vector {
            $body
        }
    )+};
}

impl Simd for Portable {
    const LANES: usize = LANES;
    const WINDOW: usize = 64;
    type Vector = Vector;

    #[inline(never)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    lanewise! {
        add(a, b) = from_fn(|i| a[i].wrapping_add(b[i]));
        sub(a, b) = from_fn(|i| a[i].wrapping_sub(b[i]));
        and(a, b) = from_fn(|i| a[i] & b[i]);
        shift_right(a, bits) = from_fn(|i| (a[i] as i32).wrapping_shr(bits[0]) as u32);
        min_i32(a, b) = from_fn(|i| (a[i] as i32).min(b[i] as i32) as u32);
        max_i32(a, b) = from_fn(|i| (a[i] as i32).max(b[i] as i32) as u32);
        min_u8(a, b) = bytewise(a, b, u8::min);
        max_u8(a, b) = bytewise(a, b, u8::max);
        push_half(older, newer) = from_fn(|i| older[i] >> 16 | newer[i] << 16);
        dot_pairs(sum, a, b) = {
            let (a, b): ([i16; 2 * LANES], [i16; 2 * LANES]) = (cast(a), cast(b));
            let products: [i32; 2 * LANES] = from_fn(|i| i32::from(a[i]) * i32::from(b[i]));
            from_fn(|i| sum[i].wrapping_add_signed(products[2 * i].wrapping_add(products[2 * i + 1])))
        };
        pack_pairs(low, high) = {
            let half = |lane: u32| (lane as i32).clamp(0, i16::MAX.into()) as u32;
            from_fn(|i| half(low[i]) | half(high[i]) << 16)
        };
        pack_signed_pairs(low, high) = {
            let half = |lane: u32| u32::from((lane as i32).clamp(i16::MIN.into(), i16::MAX.into()) as u16);
            from_fn(|i| half(low[i]) | half(high[i]) << 16)
        };
        add_f32(a, b) = floats([a, b], |[a, b]| a + b);
        sub_f32(a, b) = floats([a, b], |[a, b]| a - b);
        mul_f32(a, b) = floats([a, b], |[a, b]| a * b);
        div_f32(a, b) = floats([a, b], |[a, b]| a / b);
        min_f32(a, b) = floats([a, b], |[a, b]| if a < b { a } else { b });
        max_f32(a, b) = floats([a, b], |[a, b]| if a > b { a } else { b });
        mul_add(sum, a, b) = floats([sum, a, b], |[sum, a, b]| sum + a * b);
        keep_above(a, level, threshold) = floats([a, level, threshold], |[a, l, t]| if l <= t { 0.0 } else { a });
        mul_add_weighted(sum, a, weight) = floats([sum, a, weight], |[s, a, w]| s + if w == 0.0 { 0.0 } else { a * w });
        to_f32(a) = from_fn(|i| (a[i] as i32 as f32).to_bits());
        truncate(a) = from_fn(|i| f32::from_bits(a[i]) as i32 as u32);
        select(mask, a, b) = from_fn(|i| a[i] & mask[i] | b[i] & !mask[i]);
        pick(from, index) = from_fn(|i| from[index[i] as usize % LANES]);
    }

    #[inline(always)]
    fn splat(self, lane: u32) -> Vector {
        [lane; LANES]
    }

    #[inline(always)]
    fn widen_u8(self, bytes: &[u8]) -> Vector {
        bytemuck::pod_read_unaligned::<[u8; LANES]>(&bytes[..LANES]).map(u32::from)
    }

    #[inline(always)]
    fn widen_u16(self, bytes: &[u8]) -> Vector {
        bytemuck::pod_read_unaligned::<[u16; LANES]>(&bytes[..2 * LANES]).map(u32::from)
    }

    #[inline(always)]
    fn store_non_temporal(self, bytes: &mut [u8], vector: Vector) {
        self.store(bytes, vector);
    }

    fn fence(self) {}

    #[inline(always)]
    fn prefetch(self, _: *const u8) {}

    #[inline(always)]
    fn prefetch_far(self, _: *const u8) {}

    #[inline(always)]
    fn pick_from_two(self, from: [Vector; 2], index: Vector) -> Vector {
        from_fn(|i| from.as_flattened()[index[i] as usize % (2 * LANES)])
    }

    #[inline(always)]
    unsafe fn pick_bytes<const DOUBLE: bool, const WORDS_OF_BYTES: bool>(
        self,
        from: &[u8],
        at: usize,
        index: Vector,
    ) -> Vector {
        let (from, index) = (&from[at..][..2 * Self::WINDOW], cast::<_, [u8; 4 * LANES]>(index));
        let byte = |i: usize| from[usize::from(index[i]) % (2 * Self::WINDOW)];
        cast(from_fn::<_, { 4 * LANES }, _>(|i| if WORDS_OF_BYTES && i % 2 == 1 { 0 } else { byte(i) }))
    }

    #[inline(always)]
    fn look_up(self, table: &[f32], index: Vector) -> Vector {
        from_fn(|i| table[index[i] as usize & (table.len() - 1)].to_bits())
    }

    #[inline(always)]
    fn interleave(self, a: Vector, b: Vector) -> [Vector; 4] {
        let (a, b): ([u8; 4 * LANES], [u8; 4 * LANES]) = (cast(a), cast(b));
        cast(from_fn::<_, { 4 * LANES }, _>(|i| u32::from(a[i]) | u32::from(b[i]) << 16))
    }

    #[inline(always)]
    fn pack_interleaved(self, lanes: [Vector; 4]) -> [Vector; 2] {
        cast(cast::<_, [i32; 4 * LANES]>(lanes).map(|lane| lane.clamp(i16::MIN.into(), i16::MAX.into()) as i16))
    }

    #[inline(always)]
    fn pack_lane_bytes(self, lanes: [Vector; 4]) -> Vector {
        from_fn(|i| u32::from_le_bytes(from_fn(|byte| (lanes[byte][i] as i32).clamp(0, 255) as u8)))
    }

    #[inline(always)]
    fn zip(self, a: Vector, b: Vector) -> [Vector; 2] {
        cast(from_fn::<_, LANES, _>(|i| [a[i], b[i]]))
    }

    #[inline(always)]
    fn pack_u8(self, lanes: [Vector; 4]) -> Vector {
        cast(cast::<_, [i32; 4 * LANES]>(lanes).map(|lane| lane.clamp(0, 255) as u8))
    }

    #[inline(always)]
    fn pack_u16(self, lanes: [Vector; 2]) -> Vector {
        cast(cast::<_, [i32; 2 * LANES]>(lanes).map(|lane| lane.clamp(0, 65535) as u16))
    }
}
