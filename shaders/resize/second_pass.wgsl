// `one_pass.wgsl` from the picture between the passes to the target.

fn input(at: vec2<u32>) -> Value {
    return scratch[at.y * job.stage.between_width + at.x];
}

fn finish(at: vec2<u32>, value: Value, first_tap: vec2<u32>, along: vec2<u32>) {
    store(at, antiring_second(value, neighbours_at(first_tap + SECOND_ANTIRING_TAP * along, along)));
}
