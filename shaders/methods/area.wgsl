// Area averaging: the mean of what the output pixel covers.
//
// It cannot warp, so it only ever reads the tables that the host makes with its twin, `src/methods/area.rs`.

@compute @workgroup_size(WORKGROUP_SIZE)
fn area(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
