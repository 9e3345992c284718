// A sine of our own, since WGSL's has only 11 good bits. Its twin is `src/methods/sine.rs`.

const PI = 3.141592653589793;

// sin(πx) to 1e-7, by its Taylor series around the nearest whole number.
fn sin_pi(x: f32) -> f32 {
    let rounded = round(x);
    let angle = (x - rounded) * PI;
    let square = angle * angle;
    let tail = 1.0 / 362880.0 - square * (1.0 / 39916800.0);
    let series = 1.0 - square * (1.0 / 6.0 - square * (1.0 / 120.0 - square * (1.0 / 5040.0 - square * tail)));
    return select(angle, -angle, (i32(rounded) & 1) == 1) * series;
}
