// A caller's buffer, interleaved or in planes.

@group(0) @binding(1) var<storage, read> source: array<u32>;

fn sample_at(byte: u32) -> u32 {
    return (source[byte >> 2u] >> (8u * (byte & 3u))) & SAMPLE_MASK;
}

// The samples of a pixel, as they are stored.
fn fetch(at: vec2<i32>) -> vec4<u32> {
    let bytes = job.addresses.source.channels + dot(vec2<u32>(at), job.addresses.source.strides);
    var v = vec4(sample_at(bytes.x), 0u, 0u, 0u);
    if CHANNELS > 1u { v.y = sample_at(bytes.y); }
    if CHANNELS > 2u { v.z = sample_at(bytes.z); }
    if CHANNELS > 3u { v.w = sample_at(bytes.w); }
    return v;
}
