// A render attachment, which only a draw can write. Any stage that has `pixel` can be drawn.

var<private> colour: Texel;

fn put(at: vec2<u32>, samples: vec4<u32>) {
    colour = to_texel(samples);
}

// One triangle that covers the attachment. The scissor cuts it to the tile.
@vertex
fn cover(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4<f32> {
    return vec4(vec2<f32>(vec2(corner & 1u, corner >> 1u)) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn draw(@builtin(position) position: vec4<f32>) -> @location(0) Texel {
    job = parameters;
    let at = vec2<u32>(vec2<i32>(position.xy) - job.addresses.output.origin);
    store(at, pixel(at));
    return colour;
}
