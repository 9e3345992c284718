// `one_pass.wgsl` from the source to the picture between the passes.

fn input(at: vec2<u32>) -> Value {
    return load(vec2<i32>(at));
}

fn finish(at: vec2<u32>, value: Value, first_tap: vec2<u32>, along: vec2<u32>) {
    let neighbours = neighbours_at(first_tap + FIRST_ANTIRING_TAP * along, along);
    scratch[at.y * job.stage.between_width + at.x] = antiring_first(value, neighbours);
}
