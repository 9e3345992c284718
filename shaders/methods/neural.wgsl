// A small convolutional network that doubles one channel of a picture. Its twin is `src/methods/neural.rs`.
//
// A dispatch runs one layer on one tile, and `neural/tile.wgsl` says where that lies. An invocation makes a quad: four
// pixels side by side, as one `Value`. Each weight so serves four pixels, and each activation up to 24 sums.

override FEATURES: u32;
override RADIUS: u32;
override WEIGHT_BITS: u32;
override ACTIVATION_BITS: u32;
override MAX_ACTIVATION: i32;

// The sums of four output channels.
struct Sums {
    a: Value, b: Value, c: Value, d: Value,
}

// A word has the weights of two input channels. A `vec4` has such a word for each of four output channels. They are
// ordered by those fours, then by the kernel's row, the pair of input channels and the kernel's column.
@group(0) @binding(3) var<storage, read> weights: array<vec4<u32>>;

fn mul_add_pair(sum: Value, pair: Pair, word: u32) -> Value {
    // A compiler that sees 16-bit factors can take its fast 24-bit multiplication.
    let both = bitcast<vec2<i32>>(vec2(word << 16u, word)) >> vec2(16u);
    let bits = select(bitcast<vec2<u32>>(vec2<f32>(both)), bitcast<vec2<u32>>(both), FIXED);
    return mul_add(mul_add(sum, pair.first, bits.x), pair.second, bits.y);
}

fn add_tap(sums: Sums, pair: Pair, index: u32) -> Sums {
    let words = weights[index];
    return Sums(
        mul_add_pair(sums.a, pair, words.x), mul_add_pair(sums.b, pair, words.y),
        mul_add_pair(sums.c, pair, words.z), mul_add_pair(sums.d, pair, words.w),
    );
}

// One row of the kernel, for one pair of input channels.
fn add_row(sums: Sums, pairs: array<Pair, 3>, index: u32) -> Sums {
    return add_tap(add_tap(add_tap(sums, pairs[0], index), pairs[1], index + 1u), pairs[2], index + 2u);
}

// The sums of four output channels, from `4·output_vector` on, and with `makes_two_vectors` of the next four too.
fn convolve(quad: vec2<u32>, output_vector: u32, makes_two_vectors: bool) -> array<Sums, 2> {
    let pair_count = FEATURES / 2u;
    var sums = array<Sums, 2>();
    var index = job.stage.weights_at + output_vector * 9u * pair_count;
    for (var row = 0u; row < 3u; row++) {
        for (var pair = 0u; pair < pair_count; pair++) {
            let pairs = read_features(quad + vec2(0u, row), pair);
            sums[0] = add_row(sums[0], pairs, index);
            if makes_two_vectors {
                sums[1] = add_row(sums[1], pairs, index + 9u * pair_count);
            }
            index += 3u;
        }
    }
    return sums;
}

// ReLU. A NaN passes.
fn rectify(sum: Value) -> Value {
    if FIXED {
        let rounded = (bitcast<vec4<i32>>(sum) + (1i << (WEIGHT_BITS - 1u))) >> vec4(WEIGHT_BITS);
        return bitcast<Value>(clamp(rounded, vec4(0), vec4(MAX_ACTIVATION)));
    }
    let value = bitcast<vec4<f32>>(sum) * (1.0 / f32(1u << WEIGHT_BITS));
    return select(bitcast<Value>(value), Value(), value < vec4(0.0));
}

fn write_rectified(quad: vec2<u32>, output_vector: u32, sums: Sums) {
    write_features(quad, 2u * output_vector, Pair(rectify(sums.a), rectify(sums.b)));
    write_features(quad, 2u * output_vector + 1u, Pair(rectify(sums.c), rectify(sums.d)));
}

// The difference of two pixels, scaled as an activation is.
fn difference(neighbour: Value, centre: Value) -> Value {
    if FIXED {
        return (neighbour - centre) << Value(ACTIVATION_BITS);
    }
    return bitcast<Value>(bitcast<vec4<f32>>(neighbour) - bitcast<vec4<f32>>(centre));
}

// Turns the differences between a pixel and its neighbours into features.
fn first_layer(quad: vec2<u32>) {
    let above = read_picture(quad);
    let beside = read_picture(quad + vec2(0u, 1u));
    let below = read_picture(quad + vec2(0u, 2u));
    let centre = beside[1];
    for (var output_vector = 0u; output_vector < FEATURES / 4u; output_vector++) {
        let index = job.stage.weights_at + 4u * output_vector;
        var sums = add_tap(Sums(), Pair(difference(above[0], centre), difference(above[1], centre)), index);
        sums = add_tap(sums, Pair(difference(above[2], centre), difference(beside[0], centre)), index + 1u);
        sums = add_tap(sums, Pair(difference(beside[2], centre), difference(below[0], centre)), index + 2u);
        sums = add_tap(sums, Pair(difference(below[1], centre), difference(below[2], centre)), index + 3u);
        write_rectified(quad, output_vector, sums);
    }
}

// Makes the eight channels from `8·feature_group` on.
fn hidden_layer(quad: vec2<u32>, feature_group: u32) {
    let sums = convolve(quad, 2u * feature_group, true);
    write_rectified(quad, 2u * feature_group, sums[0]);
    write_rectified(quad, 2u * feature_group + 1u, sums[1]);
}

// The bilinear value of a pixel, its horizontal and vertical neighbours and its diagonal one, and the correction.
fn corrected(own: Value, horizontal: Value, vertical: Value, diagonal: Value, correction: Value) -> Value {
    if FIXED {
        let bits = WEIGHT_BITS + ACTIVATION_BITS;
        let sixteenths = 9u * own + 3u * (horizontal + vertical) + diagonal;
        let sum = bitcast<vec4<i32>>(((sixteenths + 8u) << Value(bits - 4u)) + correction);
        return bitcast<Value>(clamp(sum >> vec4(bits), vec4(0), vec4(255)));
    }
    // In differences, so that a flat picture stays exactly as it is.
    let sides = bitcast<vec4<f32>>(difference(horizontal, own)) + bitcast<vec4<f32>>(difference(vertical, own));
    let sixteenths = 3.0 * sides + bitcast<vec4<f32>>(difference(diagonal, own));
    let change = sixteenths * 0.0625 + bitcast<vec4<f32>>(correction) * (1.0 / f32(1u << WEIGHT_BITS));
    return bitcast<Value>(bitcast<vec4<f32>>(own) + change);
}

// The four pixels that each one becomes, row by row.
fn last_layer(quad: vec2<u32>) -> array<Value, 4> {
    let corrections = convolve(quad, 0u, false)[0];
    let corner = quad + vec2((RADIUS - 1u) / 4u, RADIUS - 1u);
    let above = read_picture(corner);
    let beside = read_picture(corner + vec2(0u, 1u));
    let below = read_picture(corner + vec2(0u, 2u));
    return array(
        corrected(beside[1], beside[0], above[1], above[0], corrections.a),
        corrected(beside[1], beside[2], above[1], above[2], corrections.b),
        corrected(beside[1], beside[0], below[1], below[0], corrections.c),
        corrected(beside[1], beside[2], below[1], below[2], corrections.d),
    );
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn neural(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
