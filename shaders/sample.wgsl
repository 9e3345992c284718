// The texture's first mip level at `uv`, which runs from 0 to 1 between its outer edges, as a sampler's does. The edges
// are clamped, each channel is filtered alone, and the kernel is not widened.
fn sample(texture: texture_2d<f32>, uv: vec2<f32>) -> vec4<f32> {
    let size = vec2<f32>(textureDimensions(texture));
    let position = clamp(uv * size - 0.5, vec2(-RADIUS), size + RADIUS);
    let whole = floor(position);
    let first = 1.0 - RADIUS;
    var columns: array<f32, 2 * u32(RADIUS)>;
    for (var i = 0; i < 2 * i32(RADIUS); i++) {
        columns[i] = weight(abs(whole.x - position.x + first + f32(i)), -0.5);
    }
    var sum = vec4(0.0);
    var total = 0.0;
    for (var j = 0; j < 2 * i32(RADIUS); j++) {
        let row = weight(abs(whole.y - position.y + first + f32(j)), -0.5);
        for (var i = 0; i < 2 * i32(RADIUS); i++) {
            let at = clamp(whole + first + vec2(f32(i), f32(j)), vec2(0.0), size - 1.0);
            sum += row * columns[i] * textureLoad(texture, vec2<i32>(at), 0);
            total += row * columns[i];
        }
    }
    return sum / total;
}
