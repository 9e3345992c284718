// Bicubic interpolation: Keys' cubic convolution over 4×4 pixels. With a = −0.5 it is Catmull-Rom.
// Its twin is `src/methods/bicubic.rs`.

const RADIUS = 2.0;

// Keys' two cubics, with their roots factored out so that they are exactly zero at whole distances:
//
// (a + 2)x³ − (a + 3)x² + 1    up to 1
// ax³ − 5ax² + 8ax − 4a        from 1 to 2
fn weight(x: f32, a: f32) -> f32 {
    if x <= 1.0 {
        return (x - 1.0) * ((a + 2.0) * x * x - x - 1.0);
    } else if x < RADIUS {
        return a * (x - 1.0) * (x - 2.0) * (x - 2.0);
    }
    return 0.0;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn bicubic(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}
