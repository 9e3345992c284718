// A map in a buffer, interleaved or in planes.

@group(0) @binding(9) var<storage, read> geometry: array<f32>;

fn entry(at: vec2<i32>) -> vec2<f32> {
    let bytes = job.addresses.geometry.channels.xy + dot(vec2<u32>(at), job.addresses.geometry.strides);
    return vec2(geometry[bytes.x >> 2u], geometry[bytes.y >> 2u]);
}
