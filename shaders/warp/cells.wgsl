// Where each pixel of a planned warp reads.
//
// An `f32` cannot hold a far position finely. So the host cuts the output into cells and anchors each in `f64`, and
// only the offset from the anchor is worked out here. Where that would not be precise either, and for maps, the host
// lists every pixel. `src/gpu/passes/warp.rs` writes the cells, and says what their words are.

struct Stage {
    // The footprint that the pixels of anchored cells share.
    matrix: vec3<f32>,
    cubic_a: f32,
    support: vec2<i32>,
    // The tile's first pixel within its cell.
    cell_offset: vec2<u32>,
    // For `nearest_pixel`.
    rounding_thresholds: vec2<i32>,
    // The least share of a widened kernel that must lie inside the picture.
    least_share: f32,
    sparse_taps: u32,
}

@group(0) @binding(3) var<storage, read> cells: array<u32>;

const CELL = vec2(16u, 8u);
const CELL_WORDS = 11u;
const LISTED_WORDS = 7u;
const NOWHERE = 0xffffffffu;

fn floats_at(at: u32) -> vec3<f32> {
    return bitcast<vec3<f32>>(vec3(cells[at], cells[at + 1u], cells[at + 2u]));
}

fn pair_at(at: u32) -> vec2<i32> {
    return bitcast<vec2<i32>>(vec2(cells[at], cells[at + 1u]));
}

fn halves(word: u32) -> vec2<i32> {
    return vec2<i32>(vec2(word & 0xffffu, word >> 16u));
}

fn locate(pixel: vec2<u32>) -> SamplePosition {
    let at = pixel + job.stage.cell_offset;
    let cells_in_a_row = (job.stage.cell_offset.x + job.tile.size.x + CELL.x - 1u) / CELL.x;
    let cell = (at.y / CELL.y * cells_in_a_row + at.x / CELL.x) * CELL_WORDS;
    let within = at % CELL;
    let list = cells[cell + 2u];
    if list != 0u {
        let listed = list + (within.y * CELL.x + within.x) * LISTED_WORDS;
        let phases = cells[listed + 2u];
        let support = halves(cells[listed + 3u]);
        return SamplePosition(phases != NOWHERE, pair_at(listed), halves(phases), support, floats_at(listed + 4u));
    }
    let d = vec3(vec2<f32>(within), 1.0);
    let depth = 1.0 + dot(bitcast<vec2<f32>>(pair_at(cell + 9u)), d.xy);
    let offset = vec2(dot(floats_at(cell + 3u), d), dot(floats_at(cell + 6u), d)) / depth;
    let phases = vec2<i32>(floor(offset * f32(PHASES) + 0.5));
    let whole = pair_at(cell) + (phases >> vec2(PHASE_BITS));
    return SamplePosition(true, whole, phases & vec2(PHASES - 1), job.stage.support, job.stage.matrix);
}
