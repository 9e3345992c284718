// Four integer channels of a buffer that has more. Their words are shared with other channels and other pixels.

@group(0) @binding(2) var<storage, read_write> output: array<atomic<u32>>;

fn put(at: vec2<u32>, samples: vec4<u32>) {
    let bytes = job.tile.channels + dot(at, job.tile.strides);
    for (var channel = 0; channel < 4; channel++) {
        let shift = 8u * (bytes[channel] & 3u);
        atomicAnd(&output[bytes[channel] >> 2u], ~(u32(full_scale(TARGET_BYTES, false)) << shift));
        atomicOr(&output[bytes[channel] >> 2u], samples[channel] << shift);
    }
}
