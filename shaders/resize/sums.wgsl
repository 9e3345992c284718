// The arithmetic of a resize. The host has worked out each column's and each row's weights from its exact position.
// Its entry in a table is its first tap and then those weights, two to a word in fixed point.

override VERTICAL_FIRST: bool = false;
// For each pass: the first of the two taps that antiringing clamps between, or 0 where it does not act.
override FIRST_ANTIRING_TAP: u32 = 0u;
override SECOND_ANTIRING_TAP: u32 = 0u;
// The fraction bits of a fixed-point value between the passes.
override INTERMEDIATE_BITS: u32;

fn weight_words(taps: u32) -> u32 {
    return select(taps, (taps + 1u) / 2u, FIXED);
}

// Which word of an entry holds a tap's weight.
fn weight_word(tap: u32) -> u32 {
    return 1u + select(tap, tap / 2u, FIXED);
}

fn weight_in(word: u32, tap: u32) -> u32 {
    return select(word, bitcast<u32>(bitcast<i32>(word << (16u * (~tap & 1u))) >> 16u), FIXED);
}

// Turns horizontal and vertical into the first pass's axis and the second's, and back.
fn in_pass_order(v: vec2<u32>) -> vec2<u32> {
    return select(v, v.yx, VERTICAL_FIRST);
}

// Drops fraction bits in fixed point, rounding half up.
fn rounded(sum: Value, bits: u32) -> Value {
    if !FIXED {
        return sum;
    }
    return bitcast<Value>((bitcast<vec4<i32>>(sum) + (1i << (bits - 1u))) >> vec4(bits));
}

// The two values on either side of a position.
struct Neighbours {
    before: Value,
    after: Value,
}

// Keeps the value of a tap if it is one of the neighbours.
fn with_tap(neighbours: Neighbours, value: Value, tap: u32, antiring_tap: u32) -> Neighbours {
    let before = select(neighbours.before, value, tap == antiring_tap);
    return Neighbours(before, select(neighbours.after, value, tap == antiring_tap + 1u));
}

// A value that is NaN stays so, and a bound that is NaN does nothing.
fn clamp_between(value: Value, before: Value, after: Value) -> Value {
    if FIXED {
        let a = bitcast<vec4<i32>>(before);
        let b = bitcast<vec4<i32>>(after);
        return bitcast<Value>(clamp(bitcast<vec4<i32>>(value), min(a, b), max(a, b)));
    }
    let v = bitcast<vec4<f32>>(value);
    let a = bitcast<vec4<f32>>(before);
    let b = bitcast<vec4<f32>>(after);
    let bound = select(after, before, (v > a) == (a > b));
    return select(value, bound, ((v > a) & (v > b)) | ((v < a) & (v < b)));
}

// The result of the first pass, kept from ringing. In fixed point it has fraction bits that its taps lack.
fn antiring_first(value: Value, neighbours: Neighbours) -> Value {
    if FIRST_ANTIRING_TAP == 0u {
        return value;
    }
    let bits = Value(select(0u, INTERMEDIATE_BITS, FIXED));
    return clamp_between(value, neighbours.before << bits, neighbours.after << bits);
}

// The same for the second pass, whose result has lost them.
fn antiring_second(value: Value, neighbours: Neighbours) -> Value {
    if SECOND_ANTIRING_TAP == 0u {
        return value;
    }
    let before = rounded(neighbours.before, INTERMEDIATE_BITS);
    return clamp_between(value, before, rounded(neighbours.after, INTERMEDIATE_BITS));
}

// A sum in two parts. In fixed point it is high·65536 + low, since WGSL has no wider integer. In floats it is
// high + low, so that small terms are not lost in a large sum.
struct LongSum {
    high: Value,
    low: Value,
}

fn add_floats(a: Value, b: Value) -> Value {
    return bitcast<Value>(bitcast<vec4<f32>>(a) + bitcast<vec4<f32>>(b));
}

// Moves what it can from `low` to `high`.
fn carried(sum: LongSum) -> LongSum {
    if FIXED {
        return LongSum(sum.high + bitcast<Value>(bitcast<vec4<i32>>(sum.low) >> vec4(16u)), sum.low & Value(0xffffu));
    }
    return LongSum(add_floats(sum.high, sum.low), Value());
}

fn long_mul_add(sum: LongSum, value: Value, weight: u32) -> LongSum {
    let added = LongSum(sum.high, mul_add(sum.low, value, weight));
    if FIXED {
        return carried(added);
    }
    return added;
}

fn long_rounded(sum: LongSum, bits: u32) -> Value {
    if !FIXED {
        return add_floats(sum.high, sum.low);
    } else if bits > 16u {
        return rounded(sum.high, bits - 16u);
    }
    return rounded((sum.high << Value(16u)) | sum.low, bits);
}
