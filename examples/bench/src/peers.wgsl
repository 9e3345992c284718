// The shaders that ours is measured against, for 1920×1080 RGBA8 enlarged four times.

@group(0) @binding(0) var source: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> output: array<u32>;

const WIDTH = 7680u;

fn keys(distance: f32) -> f32 {
    let x = abs(distance);
    return select(((-0.5 * x + 2.5) * x - 4.0) * x + 2.0, (1.5 * x - 2.5) * x * x + 1.0, x <= 1.0);
}

// Sixteen loads for each output pixel.
@compute @workgroup_size(64)
fn textbook(@builtin(global_invocation_id) id: vec3<u32>) {
    let position = (vec2<f32>(id.xy) + 0.5) / 4.0 - 0.5;
    let last = vec2<i32>(textureDimensions(source)) - 1;
    var sum = vec4(0.0);
    for (var j = -1; j <= 2; j++) {
        for (var i = -1; i <= 2; i++) {
            let tap = vec2<i32>(floor(position)) + vec2(i, j);
            let d = vec2<f32>(tap) - position;
            sum += keys(d.x) * keys(d.y) * textureLoad(source, clamp(tap, vec2(0), last), 0);
        }
    }
    output[id.y * WIDTH + id.x] = pack4x8unorm(sum);
}

@compute @workgroup_size(64)
fn store_only(@builtin(global_invocation_id) id: vec3<u32>) {
    output[id.y * WIDTH + id.x] = id.x + textureDimensions(source).x;
}
