// The planes of a video frame in buffers, which may be one and the same.

@group(0) @binding(1) var<storage, read> luma_plane: array<u32>;
@group(0) @binding(7) var<storage, read> cb_plane: array<u32>;
@group(0) @binding(8) var<storage, read> cr_plane: array<u32>;

fn byte_of(plane: Address, at: vec2<i32>) -> vec2<u32> {
    return plane.channels.xy + dot(vec2<u32>(at), plane.strides);
}

fn level_in(word: u32, byte: u32) -> f32 {
    return f32((word >> (8u * (byte & 3u))) & (0xffffffffu >> (32u - 8u * PLANE_BYTES)));
}

fn luma(at: vec2<i32>) -> f32 {
    let byte = byte_of(job.addresses.source, at).x;
    return level_in(luma_plane[byte >> 2u], byte);
}

fn chroma(at: vec2<i32>) -> vec2<f32> {
    let cb = byte_of(job.addresses.cb, at).x;
    let cr = byte_of(job.addresses.cr, at)[u32(CHROMA_IS_INTERLEAVED)];
    return vec2(level_in(cb_plane[cb >> 2u], cb), level_in(cr_plane[cr >> 2u], cr));
}
