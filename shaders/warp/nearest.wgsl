// One pixel of a warp that copies.

fn pixel(at: vec2<u32>) -> Value {
    let position = locate(at);
    if !position.exists {
        return decode(job.source.background);
    }
    let x = nearest_pixel(position.whole.x, position.phase.x, job.stage.next_from);
    let y = nearest_pixel(position.whole.y, position.phase.y, job.stage.next_from);
    return load(vec2(x, y));
}
