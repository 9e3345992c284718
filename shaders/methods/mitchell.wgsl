// The Mitchell-Netravali filter with B = C = 1/3, over 4×4 pixels.
// Its twin is `src/methods/mitchell.rs`.

const RADIUS = 2.0;

// Its two cubics, with B and C put in:
//
// (7x³ − 12x² + 16/3) / 6               up to 1
// (−7/3·x³ + 12x² − 20x + 32/3) / 6     from 1 to 2
fn weight(x: f32, a: f32) -> f32 {
    if x < 1.0 {
        return (7.0 / 6.0 * x - 2.0) * x * x + 8.0 / 9.0;
    } else if x < RADIUS {
        return (x - 2.0) * (x - 2.0) * (4.0 / 9.0 - 7.0 / 18.0 * x);
    }
    return 0.0;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn mitchell(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
