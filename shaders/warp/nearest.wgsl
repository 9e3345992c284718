// One pixel of a warp that copies.

fn pixel(at: vec2<u32>) -> Value {
    let position = locate(at);
    if !position.exists {
        return decode(job.source.background);
    }
    let x = nearest_pixel(position.whole.x, position.phase.x, job.stage.rounding_thresholds);
    let y = nearest_pixel(position.whole.y, position.phase.y, job.stage.rounding_thresholds);
    return load(vec2(x, y));
}
