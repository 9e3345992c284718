// Planes whose samples arrive as whole numbers.

alias Plane = texture_2d<u32>;

fn levels(texel: vec2<u32>) -> vec2<f32> {
    return vec2<f32>(texel);
}
