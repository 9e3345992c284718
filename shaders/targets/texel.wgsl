// Gives a texture samples that are already rounded, as the floats that stand for exactly those. The hardware's own
// rounding then cannot matter.

override TARGET_IS_SRGB: bool;

alias Texel = vec4<f32>;

fn to_texel(samples: vec4<u32>) -> Texel {
    if TARGET_IS_RGB10A2 {
        return vec4<f32>(samples) / RGB10A2_FULL_SCALE;
    } else if TARGET_BYTES == 4u {
        return bitcast<vec4<f32>>(samples);
    } else if TARGET_IS_FLOAT {
        return vec4(unpack2x16float(samples.x | (samples.y << 16u)), unpack2x16float(samples.z | (samples.w << 16u)));
    }
    let levels = vec4<f32>(vec4<i32>(samples)) * (1.0 / full_scale(TARGET_BYTES, false));
    return select(levels, vec4(srgb_to_linear(levels).rgb, levels.a), TARGET_IS_SRGB);
}
