// A warp by a map on the device. `map_texture.wgsl` or `map_buffer.wgsl` supplies `entry`.

// Whether an entry is a displacement from its own pixel, as in optical flow.
override IS_FLOW: bool;

// The step to a neighbouring entry, and its squared length. That is negative if there is no such step.
fn step_to(at: vec2<i32>, here: vec2<f32>, by: vec2<i32>) -> vec3<f32> {
    let next = clamp(at + by, vec2(0), vec2<i32>(job.stage.size) - 1);
    let there = entry(next);
    let step = clamp(there - here, vec2(-1e8), vec2(1e8)) + select(vec2(0.0), vec2<f32>(by), IS_FLOW);
    return select(vec3(0.0, 0.0, -1.0), vec3(step, dot(step, step)), any(next != at) && is_finite(there));
}

// The shorter of the two steps, so that a seam in the map is not taken for shrinking.
fn derivative(at: vec2<i32>, here: vec2<f32>, by: vec2<i32>) -> vec2<f32> {
    let forward = step_to(at, here, by);
    let back = step_to(at, here, -by);
    return select(forward.xy, back.xy, forward.z < 0.0 || (back.z >= 0.0 && back.z < forward.z));
}

fn mapped(pixel: vec2<u32>) -> Mapped {
    let at = vec2<i32>(pixel);
    let here = entry(at);
    let position = here + select(vec2(0.0), vec2<f32>(pixel), IS_FLOW);
    return Mapped(is_finite(here), position, derivative(at, here, vec2(1, 0)), derivative(at, here, vec2(0, 1)), true);
}
