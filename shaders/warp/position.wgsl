// What `locate` says of a pixel of a warp. `cells.wgsl` or `live.wgsl` supplies that function.

override PHASE_BITS: u32;
override PHASES = 1i << PHASE_BITS;

// The support of a kernel that is not widened, and of one that is sampled sparsely.
const NARROW = vec2(0, 0);
const SPARSE = vec2(0, 1);

// The position `whole + phase / PHASES`, and the footprint there.
struct SamplePosition {
    exists: bool,
    whole: vec2<i32>,
    phase: vec2<i32>,
    support: vec2<i32>,
    // Symmetric: xx, xy and yy.
    matrix: vec3<f32>,
}
