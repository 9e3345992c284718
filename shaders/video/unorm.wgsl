// Planes whose samples arrive as fractions of their range.

alias Plane = texture_2d<f32>;

fn levels(texel: vec2<f32>) -> vec2<f32> {
    return round(texel * full_scale(PLANE_BYTES, false));
}
