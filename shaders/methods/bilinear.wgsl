// Bilinear interpolation: straight lines between 2×2 pixels.
// Its twin is `src/methods/bilinear.rs`.

const RADIUS = 1.0;

// The triangle.
fn weight(x: f32, a: f32) -> f32 {
    if x < RADIUS {
        return 1.0 - x;
    }
    return 0.0;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn bilinear(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
