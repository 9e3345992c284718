// Recovers the stored samples from what `textureLoad` gives.

override SOURCE_IS_SRGB: bool;

fn from_texel(texel: vec4<f32>) -> vec4<u32> {
    if SAMPLE_BYTES == 4u {
        return bitcast<vec4<u32>>(texel);
    }
    // Hardware decodes sRGB only roughly. The stored byte can be recovered, and is then decoded exactly.
    let encoded = select(texel, vec4(linear_to_srgb(texel).rgb, texel.a), SOURCE_IS_SRGB);
    // Adding 2^23 leaves the nearest whole number in the lowest bits, without a conversion's range checks.
    return bitcast<vec4<u32>>(encoded * full_scale(SAMPLE_BYTES, false) + 8388608.0) & vec4(0xffffu);
}
