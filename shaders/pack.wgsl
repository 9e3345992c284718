// Closes the gaps in a tile whose pixels take whole words. Each invocation fills one word of a row.

struct Packing {
    size: vec2<u32>,
    pixel_bytes: u32,
}

struct Parameters {
    addresses: Addresses,
    tile: Packing,
}

@group(0) @binding(0) var<uniform> parameters: Parameters;
var<private> job: Parameters;
@group(0) @binding(1) var<storage, read> staged: array<u32>;
// Atomic, because the word at each end of a row may be shared with another row or with the caller's data.
@group(0) @binding(2) var<storage, read_write> packed: array<atomic<u32>>;

@compute @workgroup_size(64)
fn pack(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    resample(group.xy, lane);
}

fn fill(group: vec2<u32>, lane: u32) {
    let tile = job.tile;
    let row_start = job.addresses.output.channels.x + group.y * job.addresses.output.strides.y;
    let word = row_start / 4u + 64u * group.x + lane;
    var bits = 0u;
    var mask = 0u;
    for (var part = 0u; part < 4u; part++) {
        // Before the row this wraps round, and so fails the test too.
        let byte = 4u * word + part - row_start;
        if byte < tile.size.x * tile.pixel_bytes {
            let x = byte / tile.pixel_bytes;
            let at = dot(vec2(x, group.y), job.addresses.source.strides) + byte - x * tile.pixel_bytes;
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
