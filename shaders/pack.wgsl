// Closes the gaps in a tile whose pixels take whole words. Each invocation fills one word of a row.

struct Packing {
    size: vec2<u32>,
    pixel_bytes: u32,
    // In bytes: from row to row of the tile, the first pixel of the target, and from row to row there.
    staged_stride: u32,
    offset: u32,
    stride: u32,
}

@group(0) @binding(0) var<uniform> parameters: Packing;
var<private> job: Packing;
@group(0) @binding(1) var<storage, read> staged: array<u32>;
// Atomic, because the word at each end of a row may be shared with another row or with the caller's data.
@group(0) @binding(2) var<storage, read_write> packed: array<atomic<u32>>;

@compute @workgroup_size(64)
fn pack(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}

fn fill(group: vec2<u32>, lane: u32) {
    let row_start = job.offset + group.y * job.stride;
    let word = row_start / 4u + 64u * group.x + lane;
    var bits = 0u;
    var mask = 0u;
    for (var part = 0u; part < 4u; part++) {
        // Before the row this wraps round, and so fails the test too.
        let byte = 4u * word + part - row_start;
        if byte < job.size.x * job.pixel_bytes {
            let x = byte / job.pixel_bytes;
            let at = group.y * job.staged_stride + x * ((job.pixel_bytes + 3u) & ~3u) + byte - x * job.pixel_bytes;
            bits |= ((staged[at / 4u] >> (8u * (at % 4u))) & 255u) << (8u * part);
            mask |= 255u << (8u * part);
        }
    }
    if mask == 0xffffffffu {
        atomicStore(&packed[word], bits);
    } else if mask != 0u {
        atomicAnd(&packed[word], ~mask);
        atomicOr(&packed[word], bits);
    }
}
