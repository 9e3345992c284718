// The host's rows in a storage texture, as they lie in its memory, four bytes to a texel.

@group(0) @binding(1) var uploaded: texture_storage_2d<r32uint, read>;

fn sample_at(at: vec2<u32>, channel: u32) -> u32 {
    let byte = (at.x * CHANNELS + channel) * SAMPLE_BYTES;
    return (textureLoad(uploaded, vec2(byte >> 2u, at.y)).x >> (8u * (byte & 3u))) & SAMPLE_MASK;
}

// The samples of a pixel, as they are stored.
fn fetch(pixel: vec2<i32>) -> vec4<u32> {
    let at = vec2<u32>(pixel);
    if SAMPLE_BYTES == 1u && CHANNELS == 4u {
        return (vec4(textureLoad(uploaded, at).x) >> vec4(0u, 8u, 16u, 24u)) & vec4(255u);
    }
    var v = vec4(sample_at(at, 0u), 0u, 0u, 0u);
    if CHANNELS > 1u { v.y = sample_at(at, 1u); }
    if CHANNELS > 2u { v.z = sample_at(at, 2u); }
    if CHANNELS > 3u { v.w = sample_at(at, 3u); }
    return v;
}
