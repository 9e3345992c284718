// A storage texture. WGSL wants its format in its type, so the host declares `StorageTexture`.

@group(0) @binding(2) var output: StorageTexture;

fn put(at: vec2<u32>, samples: vec4<u32>) {
    textureStore(output, job.addresses.output.origin + vec2<i32>(at), to_texel(samples));
}
