// A plane of a video frame that takes whole numbers.

alias Texel = vec4<u32>;

fn to_texel(samples: vec4<u32>) -> Texel {
    return samples;
}
