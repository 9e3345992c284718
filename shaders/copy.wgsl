// Moves pixels as they are, or converts a video frame, on the way to or from a buffer of ours.

struct Stage {
    // The tile's first pixel.
    corner: vec2<i32>,
}

fn pixel(at: vec2<u32>) -> Value {
    return decode(fetch(job.stage.corner + vec2<i32>(at)));
}
