// From features to features. A workgroup makes eight of them, so all of its invocations read the same wfeature_groups. Those that
// make the others from the same input come right beside it, and find that in the cache.

fn fill(group: vec2<u32>, lane: u32) {
    let feature_groups = FEATURES / 8u;
    let quad = quad_of(vec2(group.x / feature_groups, group.y), lane);
    if is_in_tile(quad) {
        hidden_layer(quad, group.x % feature_groups);
    }
}
