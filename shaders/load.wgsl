// From the source to a value that can be filtered. A file of `sources/` or `video/` supplies `fetch`.

// Any other mapping clamps.
const WRAP = 1u;
const REFLECT = 2u;
override EDGE_MAPPING: u32;
override SHOWS_BACKGROUND: bool;
override DECODES: bool;
override WEIGHTS_ALPHA: bool;
// The bits of a float.
override SOURCE_MARKER: u32 = 0u;
override SAMPLE_MASK = 0xffffffffu >> (32u - 8u * SAMPLE_BYTES);

fn is_shown(at: vec2<i32>) -> vec2<bool> {
    return (at >= job.source.shown_start) & (at < job.source.shown_end);
}

// `%` of a negative number is undefined in GLSL.
fn modulo(index: vec2<i32>, len: vec2<i32>) -> vec2<i32> {
    let rest = vec2<i32>(vec2<u32>(max(index, -1 - index)) % vec2<u32>(len));
    return select(rest, len - 1 - rest, index < vec2(0));
}

fn map_edges(at: vec2<i32>) -> vec2<i32> {
    let size = job.source.size;
    if EDGE_MAPPING == WRAP {
        return modulo(at, size);
    } else if EDGE_MAPPING == REFLECT {
        let turn = modulo(at, 2 * size);
        return min(turn, 2 * size - 1 - turn);
    }
    return clamp(at, vec2(0), size - 1);
}

// Stored samples, made ready to be filtered: in linear light and weighted by alpha, if the plan says so.
fn decode(samples: vec4<u32>) -> Value {
    let stored = select(samples, samples.xxxy, CHANNELS == 1u || (CHANNELS == 2u && HAS_ALPHA));
    if FIXED || (SAMPLE_BYTES == 4u && !DECODES && !WEIGHTS_ALPHA && !HAS_MISSING) {
        return stored;
    }
    var v = select(vec4<f32>(vec4<i32>(stored)), bitcast<vec4<f32>>(stored), SAMPLE_BYTES == 4u);
    let is_missing = is_marker(select(bitcast<vec4<u32>>(v), stored, SAMPLE_BYTES == 4u), SOURCE_MARKER);
    if DECODES {
        let full = full_scale(SAMPLE_BYTES, SAMPLE_BYTES == 4u);
        let straight = select(v * (1.0 / full), select(v / v.a, vec4(0.0), v.a == 0.0), UNPREMULTIPLIES);
        let light = srgb_to_linear(abs(straight)) * full;
        v = keeping_alpha(select(light, light * sign(straight), SAMPLE_BYTES == 4u), v);
    }
    if WEIGHTS_ALPHA {
        v = vec4(v.rgb * v.a, v.a);
    }
    if HAS_MISSING {
        let both = select(v.xy, v.xw, HAS_ALPHA);
        return select(bitcast<Value>(vec4(both, 1.0, 1.0)), Value(), select(is_missing.xyxy, is_missing.xwxw, HAS_ALPHA));
    }
    return bitcast<Value>(v);
}

// The pixel at any index, inside the picture or not.
fn load(at: vec2<i32>) -> Value {
    var stored = fetch(map_edges(job.source.start + at));
    if SHOWS_BACKGROUND {
        stored = select(job.source.background, stored, all(is_shown(at)));
    }
    return decode(stored);
}
