// A map in the first two channels of a float texture.

@group(0) @binding(9) var geometry: texture_2d<f32>;

fn entry(at: vec2<i32>) -> vec2<f32> {
    return textureLoad(geometry, job.addresses.geometry.origin + at, 0).xy;
}
