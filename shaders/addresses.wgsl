// Where the images of a command lie. Nothing else differs between two uses of a prepared job.

struct Address {
    // In a buffer: the byte at which each channel of the first pixel lies.
    channels: vec4<u32>,
    // In a texture: where the picture starts. In a buffer: the bytes to the next pixel and to the next row.
    origin: vec2<i32>,
    strides: vec2<u32>,
    layer: u32,
    // In a buffer that holds a batch: the rows from one picture to the next.
    item_rows: u32,
}

struct Addresses {
    source: Address,
    output: Address,
    // The chroma planes of a video frame.
    cb: Address,
    cr: Address,
    // The map or the boxes of a warp, or else its matrix.
    geometry: Address,
    to_source: mat3x3<f32>,
}
