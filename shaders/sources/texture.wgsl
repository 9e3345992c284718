// A caller's texture. It is bound for sampling, since most formats cannot be read as storage.

@group(0) @binding(1) var source: texture_2d<f32>;

fn fetch(at: vec2<i32>) -> vec4<u32> {
    return from_texel(textureLoad(source, job.addresses.source.origin + at, 0));
}
