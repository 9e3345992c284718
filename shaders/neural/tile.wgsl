// Where the network keeps one tile of one channel: the picture, and two sets of features that the layers take turns to write.
// Each is planes of quads. A layer's result starts at the same corner as its input, and ends two pixels sooner.
//
// A pixel has too many features, and too wide a margin, for workgroup memory. A layer multiplies 20 times for each byte
// that it moves here, so the tile need not even stay in a cache.

const WORKGROUP_SIZE = 64u;

struct Stage {
    // The pixels that this dispatch makes, before any doubling.
    size: vec2<u32>,
    // In quads: from one row to the next and from one plane to the next, and where the features are read and written.
    row_stride: u32,
    plane_stride: u32,
    input_at: u32,
    output_at: u32,
    weights_at: u32,
    // Which of a `Value`'s four components is doubled.
    component: u32,
}

@group(0) @binding(5) var<storage, read_write> scratch: array<Value>;

// A quad of two channels. In fixed point they share a plane.
struct Pair {
    first: Value,
    second: Value,
}

fn quad_of(group: vec2<u32>, lane: u32) -> vec2<u32> {
    return 8u * group + vec2(lane % 8u, lane / 8u);
}

fn is_in_tile(quad: vec2<u32>) -> bool {
    return all(quad * vec2(4u, 1u) < job.stage.size);
}

fn index_of(quad: vec2<u32>, plane: u32) -> u32 {
    return plane * job.stage.plane_stride + quad.y * job.stage.row_stride + quad.x;
}

// The quad at an index, and those that start one and two pixels further on.
fn read_three(index: u32) -> array<Value, 3> {
    let own = scratch[index];
    let next = scratch[index + 1u];
    return array(own, vec4(own.yzw, next.x), vec4(own.zw, next.xy));
}

fn read_picture(quad: vec2<u32>) -> array<Value, 3> {
    return read_three(index_of(quad, 0u));
}

fn unpacked(both: Value) -> Pair {
    return Pair(both & Value(0xffffu), both >> Value(16u));
}

fn read_features(quad: vec2<u32>, pair: u32) -> array<Pair, 3> {
    if FIXED {
        let both = read_three(job.stage.input_at + index_of(quad, pair));
        return array(unpacked(both[0]), unpacked(both[1]), unpacked(both[2]));
    }
    let first = read_three(job.stage.input_at + index_of(quad, 2u * pair));
    let second = read_three(job.stage.input_at + index_of(quad, 2u * pair + 1u));
    return array(Pair(first[0], second[0]), Pair(first[1], second[1]), Pair(first[2], second[2]));
}

fn write_features(quad: vec2<u32>, pair: u32, features: Pair) {
    if FIXED {
        scratch[job.stage.output_at + index_of(quad, pair)] = features.first | (features.second << Value(16u));
    } else {
        scratch[job.stage.output_at + index_of(quad, 2u * pair)] = features.first;
        scratch[job.stage.output_at + index_of(quad, 2u * pair + 1u)] = features.second;
    }
}
