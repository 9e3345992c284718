// Nearest neighbour: one pixel, copied untouched.
// Its twin is `src/methods/nearest.rs`.

// The pixel for the position `whole + phase`. The rounding rule says from which phase on that is the next one,
// after an even and after an odd pixel.
fn nearest_pixel(whole: i32, phase: i32, rounding_thresholds: vec2<i32>) -> i32 {
    return whole + i32(phase >= rounding_thresholds[whole & 1]);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn nearest(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
