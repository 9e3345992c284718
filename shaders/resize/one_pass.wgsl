// One pass of a resize whose footprint is too large for workgroup memory, with any number of taps. Two dispatches
// make the resize, with `scratch` between them. `first_pass.wgsl` or `second_pass.wgsl` supplies `input` and `finish`.

const WORKGROUP_SIZE = 64u;

struct Stage {
    // The pixels that this pass makes, and the width of the picture between the passes.
    size: vec2<u32>,
    between_width: u32,
    // 0 is horizontal and 1 is vertical.
    axis: u32,
    taps: u32,
    // The bits that a fixed-point sum loses.
    shift: u32,
    // A kernel that is wider than one dispatch may read is summed in parts. These say whether the sum began in an
    // earlier dispatch, whether it goes on in a later one, and where in `scratch` it waits.
    resumes: u32,
    continues: u32,
    waiting_at: u32,
}

@group(0) @binding(3) var<storage, read> table: array<u32>;
@group(0) @binding(5) var<storage, read_write> scratch: array<Value>;

// The tap at `at` and the next.
fn neighbours_at(at: vec2<u32>, along: vec2<u32>) -> Neighbours {
    return Neighbours(input(at), input(at + along));
}

fn fill(group: vec2<u32>, lane: u32) {
    let stage = job.stage;
    let at = vec2(group.x * WORKGROUP_SIZE + lane, group.y);
    if at.x >= stage.size.x {
        return;
    }
    let along = vec2(1u - stage.axis, stage.axis);
    let entry = dot(at, along) * (1u + weight_words(stage.taps));
    let first = at * along.yx + table[entry] * along;
    let waiting = stage.waiting_at + 2u * dot(at, along.yx);
    var sum = LongSum();
    if stage.resumes != 0u {
        sum = LongSum(scratch[waiting], scratch[waiting + 1u]);
    }
    // Floats are summed in short runs, and the runs in `low`.
    var run = Value();
    for (var tap = 0u; tap < stage.taps; tap++) {
        let value = input(first + tap * along);
        let weight = weight_in(table[entry + weight_word(tap)], tap);
        if FIXED {
            sum = long_mul_add(sum, value, weight);
        } else {
            run = mul_add(run, value, weight);
            let is_full = tap % 32u == 31u || tap + 1u == stage.taps;
            sum.low = select(sum.low, add_floats(sum.low, run), is_full);
            run = select(run, Value(), is_full);
        }
    }
    sum = carried(sum);
    if stage.continues != 0u {
        scratch[waiting] = sum.high;
        scratch[waiting + 1u] = sum.low;
    } else {
        finish(at, long_rounded(sum, stage.shift), first, along);
    }
}
