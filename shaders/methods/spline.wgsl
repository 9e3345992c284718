// The interpolating cubic spline with not-a-knot ends.
//
// It has no closed formula, and only reads the tables that the host makes with its twin, `src/methods/spline.rs`.

@compute @workgroup_size(WORKGROUP_SIZE)
fn spline(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
