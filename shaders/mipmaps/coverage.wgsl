// What the two stages share that keep alpha-test coverage. Their twin is `src/plan/coverage.rs`.

const WORKGROUP_SIZE = 128u;
const BINS = 256u;
// A workgroup takes a square of this side, so that its work on a histogram serves many pixels.
const BLOCK = 64u;

struct Stage {
    // The tile's first pixel.
    corner: vec2<i32>,
    // Which mip level this is, and its pixels as a share of the top level's.
    level: u32,
    share: f32,
    // The first bin that passes the alpha test.
    cutoff: u32,
}

fn pixel_of_block(group: vec2<u32>, index: u32) -> vec2<u32> {
    return group * BLOCK + vec2(index % BLOCK, index / BLOCK);
}

fn value_at(at: vec2<u32>) -> vec4<f32> {
    return bitcast<vec4<f32>>(decode(fetch(job.stage.corner + vec2<i32>(at))));
}
