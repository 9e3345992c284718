// What every stage shares: its parameters, and the values that it filters. `src/cpu/scalar.rs` has the same functions
// in plain loops, and `src/gpu/shader/program.rs` says which files make up a shader.

// Four channels, with alpha in the last and grey in all the others. It holds the bits of integers in fixed point,
// and otherwise of floats in the source's units.
alias Value = vec4<u32>;

struct Source {
    // A pixel as `fetch` would give it.
    background: vec4<u32>,
    // For a video frame: how much Y, Cb, Cr and 1 count in each colour, and where its first chroma sample lies.
    red: vec4<f32>,
    green: vec4<f32>,
    blue: vec4<f32>,
    chroma_origin: vec2<f32>,
    // The pixel of the bound picture that the stage's index 0 stands for, and that picture's size.
    start: vec2<i32>,
    size: vec2<i32>,
    // The stage's indices outside these read the background.
    shown_start: vec2<i32>,
    shown_end: vec2<i32>,
}

// One tile of the target.
struct Tile {
    // What normalises each channel of a tensor.
    scale: vec4<f32>,
    offset: vec4<f32>,
    // For each channel of a video frame's plane: the coefficients of a pixel's three values, and an offset.
    first_channel_weights: vec4<f32>,
    second_channel_weights: vec4<f32>,
    size: vec2<u32>,
    // Filtered alpha of no more than this leaves no colour.
    invisible_alpha: f32,
}

// Each stage declares its own `Stage`.
struct Parameters {
    addresses: Addresses,
    source: Source,
    tile: Tile,
    stage: Stage,
}

@group(0) @binding(0) var<uniform> parameters: Parameters;
// A copy, because lavapipe would fetch a uniform again at every use. It saves a fifth of an upscale's time.
var<private> job: Parameters;

override CHANNELS: u32;
override HAS_ALPHA: bool;
// The bytes in a sample of the source: 1 and 2 are integers, 4 is a float.
override SAMPLE_BYTES: u32;
override FIXED: bool;
override UNPREMULTIPLIES: bool;
// A value is then two channels, with zero for a missing sample, and the weights of their valid samples.
override HAS_MISSING: bool;

// Whether floats equal a marker, of which NaN stands for any. Bits are compared, since a compiler may assume that no
// float is NaN.
fn is_marker(bits: vec4<u32>, marker: u32) -> vec4<bool> {
    let magnitude = bits << vec4(1u);
    let both_zero = (magnitude | vec4(marker << 1u)) == vec4(0u);
    return select((bits == vec4(marker)) | both_zero, magnitude > vec4(0xff000000u), (marker << 1u) > 0xff000000u);
}

fn full_scale(bytes: u32, is_float: bool) -> f32 {
    return select(select(65535.0, 255.0, bytes == 1u), 1.0, is_float);
}

// `changed`, except that alpha stays as it is in `original`.
fn keeping_alpha(changed: vec4<f32>, original: vec4<f32>) -> vec4<f32> {
    return vec4(changed.rgb, select(changed.a, original.a, HAS_ALPHA));
}

// The sRGB curve from zero up. Callers mirror it where a value can be negative.
fn srgb_to_linear(v: vec4<f32>) -> vec4<f32> {
    let base = v * (1.0 / 1.055) + 0.055 / 1.055;
    // `pow` errs in proportion to its exponent, so the square is taken apart.
    return select(base * base * pow(base, vec4(0.4)), v * (1.0 / 12.92), v <= vec4(0.04045));
}

fn linear_to_srgb(v: vec4<f32>) -> vec4<f32> {
    return select(v * 12.92, 1.055 * pow(abs(v), vec4(1.0 / 2.4)) - 0.055, v > vec4(0.0031308));
}

// sum + value·weight. A weight of zero adds nothing, even to a NaN.
fn mul_add(sum: Value, value: Value, weight: u32) -> Value {
    if FIXED {
        return sum + value * weight;
    }
    // Bits are compared and chosen, since a compiler may assume that no float is NaN.
    let counted = select(value, Value(), SAMPLE_BYTES == 4u && (weight << 1u) == 0u);
    return bitcast<Value>(bitcast<vec4<f32>>(sum) + bitcast<vec4<f32>>(counted) * bitcast<f32>(weight));
}
