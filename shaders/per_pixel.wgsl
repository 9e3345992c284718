// For the stages in which an invocation makes one pixel. The stage supplies `pixel`.

const WORKGROUP_SIZE = 128u;

fn fill(group: vec2<u32>, lane: u32) {
    let at = group * vec2(16u, 8u) + vec2(lane % 16u, lane / 16u);
    if all(at < job.tile.size) {
        store(at, pixel(at));
    }
}
