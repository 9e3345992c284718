// A buffer in which each pixel takes whole words. Where it has bytes to spare, `pack.wgsl` closes the gaps afterwards.

@group(0) @binding(2) var<storage, read_write> output: array<u32>;

override TARGET_IS_BGRA: bool;

fn put(at: vec2<u32>, samples: vec4<u32>) {
    let v = select(samples, samples.bgra, TARGET_IS_BGRA);
    let words = (job.addresses.output.channels + dot(at, job.addresses.output.strides)) >> vec4(2u);
    if TARGET_IS_RGB10A2 {
        output[words.x] = v.x | (v.y << 10u) | (v.z << 20u) | (v.w << 30u);
    } else if TARGET_BYTES == 1u {
        output[words.x] = v.x | (v.y << 8u) | (v.z << 16u) | (v.w << 24u);
    } else if TARGET_BYTES == 2u {
        output[words.x] = v.x | (v.y << 16u);
        if TARGET_CHANNELS > 2u { output[words.z] = v.z | (v.w << 16u); }
    } else {
        output[words.x] = v.x;
        if TARGET_CHANNELS > 1u { output[words.y] = v.y; }
        if TARGET_CHANNELS > 2u { output[words.z] = v.z; }
        if TARGET_CHANNELS > 3u { output[words.w] = v.w; }
    }
}
