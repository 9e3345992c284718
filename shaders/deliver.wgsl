// Takes a finished tile, whose pixels are whole words, to a destination that `store` cannot write directly.

// Atomic, because the word at each end of a row may be shared with another row or with the caller's data.
@group(0) @binding(2) var<storage, read_write> packed: array<atomic<u32>>;

@group(0) @binding(8) var rgba8: texture_storage_2d<rgba8unorm, write>;
@group(0) @binding(9) var rgba16: texture_storage_2d<rgba16float, write>;
@group(0) @binding(10) var r32: texture_storage_2d<r32float, write>;
@group(0) @binding(11) var rg32: texture_storage_2d<rg32float, write>;
@group(0) @binding(12) var rgba32: texture_storage_2d<rgba32float, write>;

fn staged(at: vec2<u32>, word: u32) -> u32 {
    return source_buffer[at.y * given.source_stride / 4u + at.x * ((given.pixel_bytes + 3u) / 4u) + word];
}

// Closes the gaps between pixels. Each invocation fills one word of a row.
@compute @workgroup_size(64)
fn pack(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let row_start = given.target_offset + id.y * given.target_stride;
    let word = row_start / 4u + id.x;
    var bits = 0u;
    var mask = 0u;
    for (var part = 0u; part < 4u; part++) {
        // Before the row this wraps round, and so fails the test too.
        let byte = 4u * word + part - row_start;
        if byte < given.size.x * given.pixel_bytes {
            let within = byte % given.pixel_bytes;
            let value = staged(vec2(byte / given.pixel_bytes, id.y), within / 4u) >> (8u * (within % 4u));
            bits |= (value & 255u) << (8u * part);
            mask |= 255u << (8u * part);
        }
    }
    if mask == 0xffffffffu {
        atomicStore(&packed[word], bits);
    } else if mask != 0u {
        atomicAnd(&packed[word], ~mask);
        atomicOr(&packed[word], bits);
    }
    sign_off(lane);
}

// The entry points for storage textures are named as the formats. `start` is the tile's place in the texture.

fn staged_floats(at: vec2<u32>, channels: u32) -> vec4<f32> {
    let word = min(vec4(0u, 1u, 2u, 3u), vec4(channels - 1u));
    return bitcast<vec4<f32>>(vec4(staged(at, word.x), staged(at, word.y), staged(at, word.z), staged(at, word.w)));
}

@compute @workgroup_size(64)
fn to_rgba8unorm(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < given.size.x {
        textureStore(rgba8, given.start + vec2<i32>(id.xy), unpack4x8unorm(staged(id.xy, 0u)));
    }
}

@compute @workgroup_size(64)
fn to_rgba16float(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < given.size.x {
        let texel = vec4(unpack2x16float(staged(id.xy, 0u)), unpack2x16float(staged(id.xy, 1u)));
        textureStore(rgba16, given.start + vec2<i32>(id.xy), texel);
    }
}

@compute @workgroup_size(64)
fn to_r32float(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < given.size.x {
        textureStore(r32, given.start + vec2<i32>(id.xy), staged_floats(id.xy, 1u));
    }
}

@compute @workgroup_size(64)
fn to_rg32float(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < given.size.x {
        textureStore(rg32, given.start + vec2<i32>(id.xy), staged_floats(id.xy, 2u));
    }
}

@compute @workgroup_size(64)
fn to_rgba32float(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < given.size.x {
        textureStore(rgba32, given.start + vec2<i32>(id.xy), staged_floats(id.xy, 4u));
    }
}
