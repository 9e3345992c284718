// A buffer whose samples are smaller than a word, and share it with those of other invocations.

@group(0) @binding(2) var<storage, read_write> output: array<atomic<u32>>;

fn put(at: vec2<u32>, samples: vec4<u32>) {
    let bytes = job.addresses.output.channels + dot(at, job.addresses.output.strides);
    for (var channel = 0u; channel < TARGET_CHANNELS; channel++) {
        let shift = 8u * (bytes[channel] & 3u);
        atomicAnd(&output[bytes[channel] >> 2u], ~(u32(full_scale(TARGET_BYTES, false)) << shift));
        atomicOr(&output[bytes[channel] >> 2u], samples[channel] << shift);
    }
}
