// How pixels are loaded and stored: the twin of `src/cpu/load.rs` and `src/cpu/store.rs`.
//
// A value is four channels, with grey in the first three and alpha in the last. It holds the bits of integers
// in fixed point, and otherwise of floats in the source's units.

alias Value = vec4<u32>;

// A copy of `given`, which lavapipe would fetch again at every use. It saves a fifth of an enlargement's time.
var<private> job: Job;

@group(0) @binding(2) var<storage, read_write> output: array<u32>;
@group(0) @binding(4) var<storage, read> tables: array<u32>;
// The host's rows, as they lie in its memory, four bytes to a texel.
@group(0) @binding(5) var uploaded: texture_storage_2d<r32uint, read>;
// A caller's texture is sampled, since most formats cannot be read as storage.
@group(0) @binding(6) var source_texture: texture_2d<f32>;
@group(0) @binding(7) var source_layers: texture_2d_array<f32>;

const UPLOADED = 0u;
const BUFFER = 1u;
const PLANES = 2u;
const TEXTURE = 3u;
const LAYERS = 4u;
override SOURCE: u32;
override CHANNELS: u32;
// Bytes in a sample: 1 and 2 are integers, 4 is a float.
override SAMPLE_BYTES: u32;
override SOURCE_IS_SRGB: bool;
override SOURCE_STEP = select(CHANNELS, 1u, SOURCE == PLANES) * SAMPLE_BYTES;

override TARGET_CHANNELS: u32;
override TARGET_BYTES: u32;
override TARGET_IS_FLOAT: bool;
override TARGET_IS_BGRA: bool;
override TARGET_IS_PLANAR: bool;
override TARGET_WORDS = (TARGET_CHANNELS * TARGET_BYTES + 3u) / 4u;
// Out here because naga 30 breaks a function in which a `select` between overrides folds away.
override TARGET_STEP = select(TARGET_WORDS, 1u, TARGET_IS_PLANAR);

const CLAMP = 0u;
const WRAP = 1u;
const REFLECT = 2u;
override FOLD: u32;
override SHOWS_BACKGROUND: bool;

override FIXED: bool;
override WEIGHS_ALPHA: bool;
override UNPREMULTIPLIES: bool;
override DECODES: bool;
override ENCODES: bool;

fn full_scale(bytes: u32, is_float: bool) -> f32 {
    return select(select(65535.0, 255.0, bytes == 1u), 1.0, is_float);
}

fn srgb_to_linear(v: vec3<f32>) -> vec3<f32> {
    let base = (abs(v) + 0.055) / 1.055;
    // `pow` errs in proportion to its exponent, so the square is taken apart.
    return select(sign(v) * base * base * pow(base, vec3(0.4)), v / 12.92, abs(v) <= vec3(0.04045));
}

fn linear_to_srgb(v: vec3<f32>) -> vec3<f32> {
    let curved = 1.055 * pow(max(abs(v), vec3(1e-3)), vec3(1.0 / 2.4)) - 0.055;
    return select(v * 12.92, sign(v) * curved, abs(v) > vec3(0.0031308));
}

// The word that holds a byte of a row.
fn word_at(byte: u32, row: u32) -> u32 {
    if SOURCE == UPLOADED {
        return textureLoad(uploaded, vec2(byte >> 2u, row)).x;
    }
    return source_buffer[byte >> 2u];
}

fn sample_at(byte: u32, row: u32) -> u32 {
    return (word_at(byte, row) >> (8u * (byte & 3u))) & (0xffffffffu >> (32u - 8u * SAMPLE_BYTES));
}

// The samples of a pixel, as they are stored.
fn fetch(at: vec2<i32>) -> vec4<u32> {
    let p = vec2<u32>(at);
    var v: vec4<u32>;
    if SOURCE >= TEXTURE {
        var texel: vec4<f32>;
        if SOURCE == TEXTURE {
            texel = textureLoad(source_texture, at + job.source_origin, 0);
        } else {
            texel = textureLoad(source_layers, at + job.source_origin, job.source_layer, 0);
        }
        if SOURCE_IS_SRGB {
            // Hardware decodes only roughly. The stored byte can be recovered, and is then decoded exactly.
            texel = vec4(linear_to_srgb(texel.rgb), texel.a);
        }
        v = bitcast<vec4<u32>>(texel);
        if SAMPLE_BYTES < 4u {
            // Adding 2^23 leaves the nearest whole number in the lowest bits, without a conversion's range checks.
            v = bitcast<vec4<u32>>(texel * full_scale(SAMPLE_BYTES, false) + 8388608.0) & vec4(0xffffu);
        }
    } else if SOURCE == UPLOADED && SAMPLE_BYTES == 1u && CHANNELS == 4u {
        v = (vec4(word_at(4u * p.x, p.y)) >> vec4(0u, 8u, 16u, 24u)) & vec4(255u);
    } else {
        var byte = p.x * SOURCE_STEP;
        if SOURCE != UPLOADED {
            byte += job.source_offset + p.y * job.source_stride;
        }
        let next = select(SAMPLE_BYTES, job.source_plane, SOURCE == PLANES);
        v.x = sample_at(byte, p.y);
        if CHANNELS > 1u { v.y = sample_at(byte + next, p.y); }
        if CHANNELS > 2u { v.z = sample_at(byte + 2u * next, p.y); }
        if CHANNELS > 3u { v.w = sample_at(byte + 3u * next, p.y); }
    }
    if CHANNELS <= 2u {
        v = v.xxxy;
    }
    return v;
}

fn is_shown(at: vec2<i32>) -> vec2<bool> {
    return (at >= job.shown_start) & (at < job.shown_end);
}

// `%` of a negative number is undefined in GLSL.
fn modulo(index: vec2<i32>, len: vec2<i32>) -> vec2<i32> {
    let rest = vec2<i32>(vec2<u32>(max(index, -1 - index)) % vec2<u32>(len));
    return select(rest, len - 1 - rest, index < vec2(0));
}

fn fold(at: vec2<i32>) -> vec2<i32> {
    if FOLD == WRAP {
        return modulo(at, job.source_size);
    } else if FOLD == REFLECT {
        let turn = modulo(at, 2 * job.source_size);
        return min(turn, 2 * job.source_size - 1 - turn);
    }
    return clamp(at, vec2(0), job.source_size - 1);
}

// Stored samples, made ready to be weighed.
fn decode(stored: vec4<u32>) -> Value {
    if FIXED || (SAMPLE_BYTES == 4u && !DECODES && !WEIGHS_ALPHA) {
        return stored;
    }
    var v = bitcast<vec4<f32>>(stored);
    if SAMPLE_BYTES < 4u {
        v = vec4<f32>(vec4<i32>(stored));
    }
    if DECODES {
        let full = full_scale(SAMPLE_BYTES, SAMPLE_BYTES == 4u);
        var straight = v.rgb / full;
        if UNPREMULTIPLIES {
            straight = select(v.rgb / v.a, vec3(0.0), v.a == 0.0);
        }
        v = vec4(srgb_to_linear(straight) * full, v.a);
    }
    if WEIGHS_ALPHA {
        v = vec4(v.rgb * v.a, v.a);
    }
    return bitcast<Value>(v);
}

// The pixel at any index, inside the picture or not.
fn load(at: vec2<i32>) -> Value {
    var stored = fetch(fold(at));
    if SHOWS_BACKGROUND {
        stored = select(job.background, stored, all(is_shown(at)));
    }
    return decode(stored);
}

// sum + value·weight. A weight of zero adds nothing, even to a NaN.
fn mul_add(sum: Value, value: Value, weight: u32) -> Value {
    if FIXED {
        return sum + value * weight;
    }
    let w = bitcast<f32>(weight);
    // Bits are compared and chosen, since a compiler may assume that no float is NaN.
    let counted = select(value, Value(), SAMPLE_BYTES == 4u && (weight << 1u) == 0u);
    return bitcast<Value>(bitcast<vec4<f32>>(sum) + bitcast<vec4<f32>>(counted) * w);
}

// A filtered value as the target's samples.
fn encode(value: Value) -> vec4<u32> {
    let from_full = full_scale(SAMPLE_BYTES, SAMPLE_BYTES == 4u);
    let to_full = full_scale(TARGET_BYTES, TARGET_IS_FLOAT);
    let is_opaque = CHANNELS % 2u == 1u;
    if FIXED {
        return vec4<u32>(clamp(bitcast<vec4<i32>>(vec4(value.rgb, select(value.a, 255u, is_opaque))), vec4(0), vec4(255)));
    }
    var v = bitcast<vec4<f32>>(value);
    if is_opaque {
        v.a = from_full;
    }
    if WEIGHS_ALPHA {
        let is_invisible = select(v.a, abs(v.a), TARGET_IS_FLOAT) <= job.invisible_alpha;
        v = vec4(select(v.rgb / v.a, vec3(0.0), is_invisible), v.a);
    }
    if ENCODES {
        v = vec4(linear_to_srgb(v.rgb / from_full) * select(from_full, v.a, UNPREMULTIPLIES), v.a);
    }
    if from_full != to_full {
        v *= to_full / from_full;
    }
    if TARGET_IS_FLOAT {
        return bitcast<vec4<u32>>(v);
    }
    // `round` would take ties to even.
    return vec4<u32>(vec4<i32>(clamp(v + 0.5, vec4(0.0), vec4(to_full))));
}

// The bits of the nearest half float, ties to even. `pack2x16float` may round toward zero instead.
fn to_half(bits: vec4<u32>) -> vec4<u32> {
    let magnitude = bits & vec4(0x7fffffffu);
    let normal = (magnitude - 0x38000000u + 0xfffu + ((magnitude >> vec4(13u)) & vec4(1u))) >> vec4(13u);
    let subnormal = vec4<u32>(round(bitcast<vec4<f32>>(min(magnitude, vec4(0x38800000u))) * 16777216.0));
    let finite = select(min(normal, vec4(0x7c00u)), subnormal, magnitude < vec4(0x38800000u));
    return select(finite, vec4(0x7e00u), magnitude > vec4(0x7f800000u)) | ((bits >> vec4(16u)) & vec4(0x8000u));
}

// Writes a pixel as whole words. Where it has spare bytes, `pack` closes the gaps afterwards.
fn store(at: vec2<u32>, value: Value) {
    var v = encode(value);
    if TARGET_CHANNELS == 2u {
        v.y = v.w;
    }
    if TARGET_IS_BGRA {
        v = v.bgra;
    }
    if TARGET_BYTES == 1u {
        v.x = v.x | (v.y << 8u) | (v.z << 16u) | (v.w << 24u);
    } else if TARGET_BYTES == 2u && TARGET_IS_FLOAT {
        v = vec4(to_half(v).xz | (to_half(v).yw << vec2(16u)), 0u, 0u);
    } else if TARGET_BYTES == 2u {
        v = vec4(v.xz | (v.yw << vec2(16u)), 0u, 0u);
    }
    let first = (job.target_offset + at.y * job.target_stride) / 4u + at.x * TARGET_STEP;
    let next = select(1u, job.target_plane / 4u, TARGET_IS_PLANAR);
    output[first] = v.x;
    if TARGET_WORDS > 1u { output[first + next] = v.y; }
    if TARGET_WORDS > 2u { output[first + 2u * next] = v.z; }
    if TARGET_WORDS > 3u { output[first + 3u * next] = v.w; }
}
