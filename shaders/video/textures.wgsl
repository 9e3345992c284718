// The planes of a video frame in textures. `unorm.wgsl` or `uint.wgsl` supplies `Plane` and `levels`.

@group(0) @binding(1) var luma_plane: Plane;
@group(0) @binding(7) var cb_plane: Plane;
@group(0) @binding(8) var cr_plane: Plane;

fn luma(at: vec2<i32>) -> f32 {
    return levels(textureLoad(luma_plane, job.addresses.source.origin + at, 0).xy).x;
}

fn chroma(at: vec2<i32>) -> vec2<f32> {
    let first = levels(textureLoad(cb_plane, job.addresses.cb.origin + at, 0).xy);
    if CHROMA_IS_INTERLEAVED {
        return first;
    }
    return vec2(first.x, levels(textureLoad(cr_plane, job.addresses.cr.origin + at, 0).xy).x);
}
