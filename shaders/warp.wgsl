// Warping: one entry point a method, each with a twin of the same name in `src/cpu/methods.rs`.
//
// `tables` starts with the method's weights for each of 4096 phases. Then come the tile's cells. An `f32` cannot
// hold a far position finely, so the host anchors each cell in `f64`, and only the offset from the anchor is
// worked out here. Where that would not be precise either, and for maps, the host lists every pixel.

override RENORMALIZES: bool;
override PHASE_BITS: u32;
override PHASES = 1i << PHASE_BITS;
override SPARSE_TAPS: u32;

// `src/gpu/warp.rs` has the same numbers.
const CELL = vec2(16u, 8u);
const CELL_WORDS = 11u;
const LISTED_WORDS = 7u;
const NOWHERE = 0xffffffffu;

// out = source[round(position)]
@compute @workgroup_size(16, 8)
fn nearest(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    warp(id.xy, lane, 1);
}

// out = Σ Σ (1 − |dy|)·(1 − |dx|)·source over 2×2 pixels
@compute @workgroup_size(16, 8)
fn bilinear(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    warp(id.xy, lane, 2);
}

// out = Σ Σ keys(dy)·keys(dx)·source over 4×4 pixels
@compute @workgroup_size(16, 8)
fn bicubic(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    warp(id.xy, lane, 4);
}

// out = Σ Σ mitchell(dy)·mitchell(dx)·source over 4×4 pixels
@compute @workgroup_size(16, 8)
fn mitchell(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    warp(id.xy, lane, 4);
}

// out = Σ Σ sinc(dy)·sinc(dy/3)·sinc(dx)·sinc(dx/3)·source over 6×6 pixels
@compute @workgroup_size(16, 8)
fn lanczos3(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    warp(id.xy, lane, 6);
}

// out = Σ Σ sinc(dy)·sinc(dy/4)·sinc(dx)·sinc(dx/4)·source over 8×8 pixels
@compute @workgroup_size(16, 8)
fn lanczos4(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    warp(id.xy, lane, 8);
}

// Where an output pixel reads, and its footprint if the warp shrinks there.
struct Spot {
    exists: bool,
    whole: vec2<i32>,
    phase: vec2<i32>,
    reach: vec2<i32>,
    squeeze: vec3<f32>,
}

fn warp(id: vec2<u32>, lane: u32, taps: i32) {
    job = given;
    if all(id >= job.cell_offset) && all(id < job.cell_offset + job.size) {
        let spot = locate(id);
        var value: Value;
        if !spot.exists {
            value = decode(job.background);
        } else if taps == 1 {
            let bias = select(job.nearest_bias.xx, job.nearest_bias.yy, (spot.whole & vec2(1)) == vec2(1));
            value = load(spot.whole + ((spot.phase + bias) >> vec2(PHASE_BITS)));
        } else if all(spot.reach == vec2(0, 1)) {
            value = sparse(spot);
        } else if spot.reach.x == 0 {
            value = narrow(spot, taps);
        } else {
            value = widened(spot, taps);
        }
        store(id - job.cell_offset, value);
    }
    sign_off(lane);
}

fn floats_at(at: u32) -> vec3<f32> {
    return bitcast<vec3<f32>>(vec3(tables[at], tables[at + 1u], tables[at + 2u]));
}

fn pair_at(at: u32) -> vec2<i32> {
    return bitcast<vec2<i32>>(vec2(tables[at], tables[at + 1u]));
}

fn halves(word: u32) -> vec2<i32> {
    return vec2<i32>(vec2(word & 0xffffu, word >> 16u));
}

fn locate(id: vec2<u32>) -> Spot {
    let cells_across = (job.cell_offset.x + job.size.x + CELL.x - 1u) / CELL.x;
    let cell = job.table_at.x + (id.y / CELL.y * cells_across + id.x / CELL.x) * CELL_WORDS;
    let within = id % CELL;
    let list = tables[cell + 2u];
    if list != 0u {
        let at = list + (within.y * CELL.x + within.x) * LISTED_WORDS;
        let phases = tables[at + 2u];
        return Spot(phases != NOWHERE, pair_at(at), halves(phases), halves(tables[at + 3u]), floats_at(at + 4u));
    }
    let d = vec3(vec2<f32>(within), 1.0);
    let depth = 1.0 + dot(bitcast<vec2<f32>>(pair_at(cell + 9u)), d.xy);
    let offset = vec2(dot(floats_at(cell + 3u), d), dot(floats_at(cell + 6u), d)) / depth;
    let phases = vec2<i32>(floor(offset * f32(PHASES) + 0.5));
    return Spot(true, pair_at(cell) + (phases >> vec2(PHASE_BITS)), phases & vec2(PHASES - 1), job.reach, job.squeeze);
}

fn weight(phase: i32, tap: i32, taps: i32) -> f32 {
    return bitcast<f32>(tables[phase * taps + tap]);
}

// The kernel at any distance, read from the same table.
fn kernel(distance: f32, taps: i32) -> f32 {
    let from_end = i32(max(0.0, (f32(taps / 2) - abs(distance)) * f32(PHASES) + 0.5));
    return select(weight(from_end & (PHASES - 1), taps - 1 - (from_end >> PHASE_BITS), taps), 0.0, from_end == 0);
}

// 0 along each axis on which a tap is dropped, else 1.
fn counts(at: vec2<i32>) -> vec2<f32> {
    return select(vec2(1.0), vec2<f32>(is_shown(at)), RENORMALIZES);
}

fn divided(sum: Value, by: f32) -> Value {
    return bitcast<Value>(bitcast<vec4<f32>>(sum) / by);
}

fn narrow(spot: Spot, taps: i32) -> Value {
    let first = spot.whole + 1 - taps / 2;
    var sum = Value();
    var kept = 0.0;
    for (var j = 0; j < taps; j++) {
        let down = weight(spot.phase.y, j, taps) * counts(first + j).y;
        var row = Value();
        for (var i = 0; i < taps; i++) {
            let across = weight(spot.phase.x, i, taps) * counts(first + i).x;
            row = mul_add(row, load(first + vec2(i, j)), bitcast<u32>(across));
            kept += down * across;
        }
        sum = mul_add(sum, row, bitcast<u32>(down));
    }
    if RENORMALIZES {
        return select(divided(sum, kept), decode(job.background), kept == 0.0);
    }
    return sum;
}

fn widened(spot: Spot, taps: i32) -> Value {
    let s = spot.squeeze;
    var sum = Value();
    var total = 0.0;
    var kept = 0.0;
    for (var j = 1 - spot.reach.y; j <= spot.reach.y; j++) {
        var row = Value();
        var row_total = 0.0;
        var row_kept = 0.0;
        for (var i = 1 - spot.reach.x; i <= spot.reach.x; i++) {
            let d = vec2<f32>(vec2(i, j) * PHASES - spot.phase) / f32(PHASES);
            let w = kernel(dot(s.xy, d), taps) * kernel(dot(s.yz, d), taps);
            let at = spot.whole + vec2(i, j);
            let counted = w * counts(at).x * counts(at).y;
            row = mul_add(row, load(at), bitcast<u32>(counted));
            row_total += w;
            row_kept += counted;
        }
        sum = mul_add(sum, row, bitcast<u32>(1.0));
        total += row_total;
        kept += row_kept;
    }
    return select(decode(job.background), divided(sum, kept), kept > job.least_share * total);
}

// A footprint too large to visit whole. Its matrix leads from each of the host's taps to the source.
fn sparse(spot: Spot) -> Value {
    let m = vec3<i32>(spot.squeeze);
    var sum = Value();
    var kept = 0.0;
    for (var first = 0u; first < SPARSE_TAPS; first += 32u) {
        var row = Value();
        for (var tap = first; tap < first + 32u; tap++) {
            let entry = job.table_at.y + 5u * tap;
            let parity = pair_at(entry + 2u);
            let phases = spot.phase + vec2(dot(m.xy, pair_at(entry)), dot(m.yz, pair_at(entry)));
            let at = spot.whole + 2 * ((phases + (1 - parity) * PHASES) >> vec2(PHASE_BITS + 1u)) + parity;
            let w = bitcast<f32>(tables[entry + 4u]) * counts(at).x * counts(at).y;
            row = mul_add(row, load(at), bitcast<u32>(w));
            kept += w;
        }
        sum = mul_add(sum, row, bitcast<u32>(1.0));
    }
    return select(decode(job.background), divided(sum, kept), kept > job.least_share);
}
