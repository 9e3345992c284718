// Loads one channel of a tile for the network: 8-bit levels in fixed point, and else floats with a full scale of one.

fn channel_at(x: u32, y: u32) -> u32 {
    let value = load(vec2<i32>(vec2(min(x, job.stage.size.x - 1u), y)));
    if FIXED || SAMPLE_BYTES == 4u {
        return value[job.stage.component];
    }
    let full = full_scale(SAMPLE_BYTES, false);
    let scale = vec4(vec3(select(full, full * full, WEIGHTS_ALPHA)), full);
    return bitcast<u32>((bitcast<vec4<f32>>(value) / scale)[job.stage.component]);
}

fn fill(group: vec2<u32>, lane: u32) {
    let quad = quad_of(group, lane);
    if is_in_tile(quad) {
        let x = 4u * quad.x;
        let y = quad.y;
        scratch[index_of(quad, 0u)] = vec4(channel_at(x, y), channel_at(x + 1u, y), channel_at(x + 2u, y), channel_at(x + 3u, y));
    }
}
