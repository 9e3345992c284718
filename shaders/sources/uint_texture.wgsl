// One plane of a video frame, in a texture that gives whole numbers.

@group(0) @binding(1) var source: texture_2d<u32>;

fn fetch(at: vec2<i32>) -> vec4<u32> {
    return textureLoad(source, job.addresses.source.origin + at, 0);
}
