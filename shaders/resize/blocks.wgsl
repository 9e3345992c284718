// A resize of up to 96 taps along an axis, in one dispatch. A workgroup makes a block of the output, and what lies
// between the two passes stays in workgroup memory. That holds only some lines of the source at a time, so the passes
// take turns.

const WORKGROUP_SIZE = 128u;
// Along the first pass's axis and the second's.
const BLOCK = vec2(16u, 32u);
// As many as fit the 16,352 bytes of downlevel limits and share evenly among the invocations.
const LINES = 56u;

var<workgroup> between: array<Value, LINES * BLOCK.x>;

// What the second pass has gathered for one pixel.
struct Partial {
    sum: LongSum,
    neighbours: Neighbours,
}

fn add_line(partial: Partial, value: Value, weight: u32, tap: u32) -> Partial {
    return Partial(long_mul_add(partial.sum, value, weight), with_tap(partial.neighbours, value, tap, SECOND_ANTIRING_TAP));
}

fn fill(group: vec2<u32>, lane: u32) {
    // WGSL allows a barrier only in uniform control flow, so the loop's bounds come from `parameters`, not from its
    // private copy `job`.
    let size = in_pass_order(parameters.tile.size);
    let words = parameters.stage.entry_words.y;
    let corner = in_pass_order(group) * BLOCK;
    let last = min(corner + BLOCK, size) - 1u;
    let end = second_table[last.y * words] + parameters.stage.taps.y;

    // An invocation makes four pixels that share their second-pass weights. Neighbours lie side by side.
    let own = select(vec2(lane % 4u, lane / 4u), vec2(lane / BLOCK.y, lane % BLOCK.y), VERTICAL_FIRST);
    let index = min(corner.y + own.y, last.y);
    let first = first_line(index);
    var sums = array<Partial, 4>();

    for (var start = second_table[corner.y * words]; start < end; start += LINES) {
        let lines = min(LINES, end - start);
        for (var item = lane; item < lines * BLOCK.x; item += WORKGROUP_SIZE) {
            let at = select(vec2(item % BLOCK.x, item / BLOCK.x), vec2(item / lines, item % lines), VERTICAL_FIRST);
            between[at.x * LINES + at.y] = first_pass(min(corner.x + at.x, last.x), start + at.y);
        }
        workgroupBarrier();
        for (var line = max(first, start); line < min(first + job.stage.taps.y, start + lines); line++) {
            let tap = line - first;
            let weight = second_weight(index, tap);
            let at = own.x * LINES + line - start;
            sums[0] = add_line(sums[0], between[at], weight, tap);
            sums[1] = add_line(sums[1], between[at + 4u * LINES], weight, tap);
            sums[2] = add_line(sums[2], between[at + 8u * LINES], weight, tap);
            sums[3] = add_line(sums[3], between[at + 12u * LINES], weight, tap);
        }
        workgroupBarrier();
    }
    store_within(corner + own, last, sums[0]);
    store_within(corner + own + vec2(4u, 0u), last, sums[1]);
    store_within(corner + own + vec2(8u, 0u), last, sums[2]);
    store_within(corner + own + vec2(12u, 0u), last, sums[3]);
}

fn store_within(index: vec2<u32>, last: vec2<u32>, partial: Partial) {
    if all(index <= last) {
        store(in_pass_order(index), antiring_second(long_rounded(partial.sum, job.stage.shift.y), partial.neighbours));
    }
}
