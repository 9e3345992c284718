// From a filtered value to the target. A file of `targets/` supplies `put`.

override TARGET_CHANNELS: u32;
override TARGET_BYTES: u32;
override TARGET_IS_FLOAT: bool;
override TARGET_IS_RGB10A2: bool;
override TARGET_IS_VIDEO: bool;
// A video frame's samples are made from floats, unless the job is in fixed point.
override GIVES_FLOATS = TARGET_IS_FLOAT || TARGET_IS_VIDEO;
override DIVIDES_BY_ALPHA: bool;
override ENCODES: bool;
override NORMALIZES: bool;
// The bits of floats: what a missing result is, what a valid one becomes in its place, and the weight that it needs.
override TARGET_MARKER: u32 = 0u;
override BELOW_MARKER: u32 = 0u;
override ABOVE_MARKER: u32 = 0u;
override LEAST_SHARE: u32 = 0u;

// The bits of the target's samples, from results that are still `unrounded` and as they would be stored.
fn mark(is_valid: vec4<bool>, unrounded: vec4<f32>, rounded: vec4<f32>) -> vec4<u32> {
    // A variable, since a constant may not be NaN.
    var marker = TARGET_MARKER;
    let neighbour = select(vec4(ABOVE_MARKER), vec4(BELOW_MARKER), unrounded < vec4(bitcast<f32>(marker)));
    let bits = bitcast<vec4<u32>>(rounded);
    let collides = is_marker(bits, marker) & vec4((marker << 1u) <= 0xff000000u);
    return select(vec4(marker), select(bits, neighbour, collides), is_valid);
}

// Undoes `decode`, and gives the target's samples. Integers are rounded half up and clamped.
fn encode(value: Value) -> vec4<u32> {
    let from_full = full_scale(SAMPLE_BYTES, SAMPLE_BYTES == 4u);
    let to_full = full_scale(TARGET_BYTES, GIVES_FLOATS);
    let is_opaque = !HAS_ALPHA && CHANNELS < 4u;
    if FIXED {
        let levels = bitcast<vec4<i32>>(vec4(value.rgb, select(value.a, 255u, is_opaque)));
        return vec4<u32>(clamp(levels, vec4(0), vec4(255)));
    }
    var v = bitcast<vec4<f32>>(value);
    var is_valid = vec4(true);
    if HAS_MISSING {
        // The bits of floats above zero are in the order of their values.
        let has_enough = bitcast<vec2<i32>>(value.zw) >= vec2(i32(LEAST_SHARE));
        let means = v.xy / select(vec2(1.0), v.zw, has_enough);
        v = select(means.xyxy, means.xxxy, HAS_ALPHA);
        is_valid = select(has_enough.xyxy, has_enough.xxxy, HAS_ALPHA);
    }
    if DIVIDES_BY_ALPHA {
        let is_invisible = select(v.a, abs(v.a), GIVES_FLOATS) <= job.tile.invisible_alpha;
        v = vec4(select(v.rgb / v.a, vec3(0.0), is_invisible), v.a);
    }
    if ENCODES {
        let light = v * (1.0 / from_full);
        let encoded = select(linear_to_srgb(light), linear_to_srgb(abs(light)) * sign(light), GIVES_FLOATS);
        v = keeping_alpha(encoded * select(from_full, v.a, UNPREMULTIPLIES), v);
    }
    if is_opaque {
        v.a = from_full;
    }
    if from_full != to_full {
        v *= to_full / from_full;
    }
    if GIVES_FLOATS {
        return select(bitcast<vec4<u32>>(v), mark(is_valid, v, v), HAS_MISSING);
    }
    // `round` would take ties to even.
    var level = clamp(v + 0.5, vec4(0.0), vec4(to_full));
    if HAS_MISSING {
        level = bitcast<vec4<f32>>(mark(is_valid, v, floor(level)));
    }
    return vec4<u32>(vec4<i32>(level));
}

// The bits of the nearest half float, ties to even. `pack2x16float` may round toward zero instead.
fn to_half(bits: vec4<u32>) -> vec4<u32> {
    let magnitude = bits & vec4(0x7fffffffu);
    let normal = (magnitude - 0x38000000u + 0xfffu + ((magnitude >> vec4(13u)) & vec4(1u))) >> vec4(13u);
    let subnormal = vec4<u32>(round(bitcast<vec4<f32>>(min(magnitude, vec4(0x38800000u))) * 16777216.0));
    let finite = select(min(normal, vec4(0x7c00u)), subnormal, magnitude < vec4(0x38800000u));
    return select(finite, vec4(0x7e00u), magnitude > vec4(0x7f800000u)) | ((bits >> vec4(16u)) & vec4(0x8000u));
}

// One sample of a video frame. A 16-bit one keeps 10 bits, at its top. Its twin is in `src/plan/levels.rs`.
fn to_video_level(values: vec3<f32>, weights: vec4<f32>) -> u32 {
    let step = select(64.0, 1.0, TARGET_BYTES == 1u);
    let highest = select(1023.0, 255.0, TARGET_BYTES == 1u);
    let stored = dot(weights, vec4(saturate(values), 1.0));
    return u32(clamp(stored / step + 0.5, 0.0, highest)) * u32(step);
}

const RGB10A2_FULL_SCALE = vec4(1023.0, 1023.0, 1023.0, 3.0);

// The whole numbers of a 10-bit texture, from the bits of floats.
fn to_rgb10a2(bits: vec4<u32>) -> vec4<u32> {
    return vec4<u32>(saturate(bitcast<vec4<f32>>(bits)) * RGB10A2_FULL_SCALE + 0.5);
}

// A filtered value as the target stores it.
fn to_samples(value: Value) -> vec4<u32> {
    var samples = encode(value);
    if TARGET_IS_VIDEO {
        let values = select(bitcast<vec3<f32>>(samples.rgb), vec3<f32>(samples.rgb) / 255.0, FIXED);
        let first = to_video_level(values, job.tile.first_channel_weights);
        return vec4(first, to_video_level(values, job.tile.second_channel_weights), 0u, 0u);
    } else if TARGET_IS_RGB10A2 {
        return to_rgb10a2(samples);
    }
    if TARGET_CHANNELS == 2u && (HAS_ALPHA || CHANNELS == 1u) {
        samples.y = samples.w;
    }
    if NORMALIZES {
        samples = bitcast<vec4<u32>>(bitcast<vec4<f32>>(samples) * job.tile.scale + job.tile.offset);
    }
    if TARGET_IS_FLOAT && TARGET_BYTES == 2u {
        samples = to_half(samples);
    }
    return samples;
}

// Writes a pixel of the tile.
fn store(at: vec2<u32>, value: Value) {
    put(at, to_samples(value));
}
