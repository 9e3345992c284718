// A batch of crops in one dispatch, each given by a box or an affine matrix in a buffer.
// Its twin is `crop` in `src/plan/matrix.rs`.

const WORKGROUP_SIZE = 128u;

override IS_BOX: bool;

@group(0) @binding(9) var<storage, read> geometry: array<f32>;

// Which crop this workgroup makes a part of.
var<private> item: u32;

fn pair(first: u32, second: u32) -> vec2<f32> {
    let start = (job.addresses.geometry.channels.x + item * job.addresses.geometry.strides.y) >> 2u;
    return vec2(geometry[start + first], geometry[start + second]);
}

fn mapped(pixel: vec2<u32>) -> Mapped {
    let at = vec2<f32>(pixel);
    if IS_BOX {
        let start = pair(0u, 1u);
        let end = pair(2u, 3u);
        let step = (end - start) / vec2<f32>(job.stage.size);
        let exists = is_finite(start) && is_finite(end) && all(end > start);
        return Mapped(exists, start + (at + 0.5) * step - 0.5, vec2(step.x, 0.0), vec2(0.0, step.y), true);
    }
    let first = pair(0u, 1u);
    let second = pair(3u, 4u);
    let products = first * second.yx;
    let determinant = products.x - products.y;
    let per_column = vec2(second.y, -second.x) / determinant;
    let per_row = vec2(-first.y, first.x) / determinant;
    let moved = at - pair(2u, 5u);
    let exists = is_finite(products) && abs(determinant) > 1e-6 * (abs(products.x) + abs(products.y));
    return Mapped(exists, per_column * moved.x + per_row * moved.y, per_column, per_row, true);
}

fn fill(group: vec2<u32>, lane: u32) {
    let groups_in_a_column = (job.tile.size.y + 7u) / 8u;
    item = group.y / groups_in_a_column;
    let at = vec2(group.x, group.y % groups_in_a_column) * vec2(16u, 8u) + vec2(lane % 16u, lane / 16u);
    if all(at < job.tile.size) {
        store(at + vec2(0u, item * job.addresses.output.item_rows), pixel(at));
    }
}
