// `one_pass.wgsl` from the source to the picture between the passes.

fn input(at: vec2<u32>) -> Value {
    return load(vec2<i32>(at));
}

fn finish(at: vec2<u32>, value: Value) {
    scratch[at.y * job.stage.between_width + at.x] = value;
}
