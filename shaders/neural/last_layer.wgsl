// From the last features to one plane of the doubled picture, whose rows have room for whole quads.

@group(0) @binding(2) var<storage, read_write> doubled: array<u32>;

// Eight pixels of a row, which come from `left` and `right` by turns.
fn write_row(at: vec2<u32>, left: Value, right: Value) {
    let word = (job.addresses.output.channels.x + dot(at, job.addresses.output.strides)) / 4u;
    if FIXED {
        let pairs = left | (right << Value(8u));
        doubled[word] = pairs.x | (pairs.y << 16u);
        doubled[word + 1u] = pairs.z | (pairs.w << 16u);
    } else {
        for (var pixel = 0u; pixel < 4u; pixel++) {
            doubled[word + 2u * pixel] = left[pixel];
            doubled[word + 2u * pixel + 1u] = right[pixel];
        }
    }
}

fn fill(group: vec2<u32>, lane: u32) {
    let quad = quad_of(group, lane);
    if is_in_tile(quad) {
        let pixels = last_layer(quad);
        write_row(quad * vec2(8u, 2u), pixels[0], pixels[1]);
        write_row(quad * vec2(8u, 2u) + vec2(0u, 1u), pixels[2], pixels[3]);
    }
}
