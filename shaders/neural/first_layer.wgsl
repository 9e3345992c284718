// From the picture to the first features.

fn fill(group: vec2<u32>, lane: u32) {
    let quad = quad_of(group, lane);
    if is_in_tile(quad) {
        first_layer(quad);
    }
}
