// What a dispatch works on. Every shader starts with this file; `src/gpu/params.rs` is the host's side.

struct Job {
    // A pixel of the source in its own units, as `fetch` would give it.
    background: vec4<u32>,
    // The output pixels of this tile.
    size: vec2<u32>,

    // The picture within the bound source. Indices outside `shown` read the background.
    source_origin: vec2<i32>,
    source_size: vec2<i32>,
    shown_start: vec2<i32>,
    shown_end: vec2<i32>,
    source_layer: u32,
    // Resize: the row of the tile at which a walk starts.
    top: u32,

    // Where each axis has its entries in `tables`, and the taps that an output pixel has along it.
    table_at: vec2<u32>,
    taps: vec2<u32>,

    // Resize: the index that first taps count from, and the bits that a fixed-point sum loses in each pass.
    start: vec2<i32>,
    shift: vec2<u32>,
    // Resize: whether a sum along an axis began in an earlier dispatch, whether it goes on in a later one,
    // and where in `scratch` it waits.
    resumes: vec2<u32>,
    continues: vec2<u32>,
    waiting_at: vec2<u32>,

    // Warp: the tile's first pixel within its cell, what nearest adds at even and odd pixels, and the
    // footprint that all pixels share (a reach of zero is none).
    cell_offset: vec2<u32>,
    nearest_bias: vec2<i32>,
    reach: vec2<i32>,
    squeeze: vec3<f32>,
    // Resize: how many lines a walk fills, or the first pass leaves for the second.
    lines: u32,

    // In bytes: the first pixel, from row to row, and from plane to plane.
    source_offset: u32,
    source_stride: u32,
    source_plane: u32,
    target_offset: u32,
    target_stride: u32,
    target_plane: u32,
    // The bytes in an output pixel, for `pack`.
    pixel_bytes: u32,
    // Filtered alpha of no more than this leaves no colour.
    invisible_alpha: f32,
    // Resize: the rows that one invocation walks down.
    walked_rows: u32,
    // Warp: the least share of a widened kernel that must lie inside the picture.
    least_share: f32,
}

struct Scratch {
    // Each workgroup counts itself last of all, so that the host can tell a dispatch that was cut short.
    finished: atomic<u32>,
    values: array<vec4<u32>>,
}

@group(0) @binding(0) var<uniform> given: Job;
@group(0) @binding(1) var<storage, read> source_buffer: array<u32>;
@group(0) @binding(3) var<storage, read_write> scratch: Scratch;

fn sign_off(lane: u32) {
    // No invocation of the workgroup may still be at work when it is counted.
    workgroupBarrier();
    if lane == 0u {
        atomicAdd(&scratch.finished, 1u);
    }
}
