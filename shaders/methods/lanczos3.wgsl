// The Lanczos filter with three lobes, over 6×6 pixels.
// Its twin is `src/methods/lanczos3.rs`.

const RADIUS = 3.0;

// sinc(x)·sinc(x/3), where sinc(x) = sin(πx) / πx.
fn weight(x: f32, a: f32) -> f32 {
    if x < 1e-9 {
        return 1.0;
    } else if x < RADIUS {
        return sin_pi(x) * sin_pi(x * (1.0 / RADIUS)) * (RADIUS / (PI * PI)) / (x * x);
    }
    return 0.0;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn lanczos3(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
