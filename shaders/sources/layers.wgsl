// One layer of a caller's texture on OpenGL, which has no view of a single layer.

@group(0) @binding(1) var source: texture_2d_array<f32>;

fn fetch(at: vec2<i32>) -> vec4<u32> {
    return from_texel(textureLoad(source, job.addresses.source.origin + at, job.addresses.source.layer, 0));
}
