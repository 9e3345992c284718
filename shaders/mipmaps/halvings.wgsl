// Up to four mip levels by `area` in one dispatch, where each is exactly half of the one above. A workgroup takes
// 16×16 pixels down to one. Each level is made from the one above as it is stored, as in separate dispatches.

const WORKGROUP_SIZE = 64u;

struct Stage {
    levels: u32,
}

// The levels after the target.
@group(0) @binding(10) var second: StorageTexture;
@group(0) @binding(11) var third: StorageTexture;
@group(0) @binding(12) var fourth: StorageTexture;

var<workgroup> above: array<Value, WORKGROUP_SIZE>;

fn mean(a: Value, b: Value, c: Value, d: Value) -> Value {
    if FIXED {
        return (a + b + c + d + 2u) / 4u;
    }
    let quarter = bitcast<u32>(0.25);
    return mul_add(mul_add(mul_add(mul_add(Value(), a, quarter), b, quarter), c, quarter), d, quarter);
}

fn put_in_level(level: u32, at: vec2<u32>, samples: vec4<u32>) {
    switch level {
        case 0u: { put(at, samples); }
        case 1u: { textureStore(second, at, to_texel(samples)); }
        case 2u: { textureStore(third, at, to_texel(samples)); }
        default: { textureStore(fourth, at, to_texel(samples)); }
    }
}

// A side of one pixel stays so, and that pixel counts twice.
fn top(at: vec2<u32>) -> Value {
    return decode(fetch(min(vec2<i32>(at), job.source.size - 1)));
}

fn fill(group: vec2<u32>, lane: u32) {
    let own = vec2(lane % 8u, lane / 8u);
    let corner = 2u * (8u * group + own);
    var value = mean(top(corner), top(corner + vec2(1u, 0u)), top(corner + vec2(0u, 1u)), top(corner + 1u));
    var size = job.tile.size;
    // WGSL allows a barrier only in uniform control flow, so the condition comes from `parameters`, not from its
    // private copy.
    for (var level = 0u; level < parameters.stage.levels; level++) {
        let side = 8u >> level;
        let at = side * group + own;
        let samples = to_samples(value);
        if all(own < vec2(side)) && all(at < size) {
            put_in_level(level, at, samples);
        }
        above[lane] = decode(from_texel(to_texel(samples)));
        workgroupBarrier();
        let first = dot(own % 4u, vec2(2u, 16u));
        let step = select(vec2(0u), vec2(1u, 8u), size > vec2(1u));
        value = mean(above[first], above[first + step.x], above[first + step.y], above[first + step.x + step.y]);
        workgroupBarrier();
        size = max(size / 2u, vec2(1u));
    }
}
