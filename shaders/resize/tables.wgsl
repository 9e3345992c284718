// What the stages share that make both passes in one dispatch.

// Each pair is in the order of the passes.
struct Stage {
    // How many taps of an entry count, and how many words it has.
    taps: vec2<u32>,
    entry_words: vec2<u32>,
    // The bits that a fixed-point sum loses.
    shift: vec2<u32>,
    // How many rows one invocation of a sliding window fills.
    rows: u32,
}

@group(0) @binding(3) var<storage, read> first_table: array<u32>;
@group(0) @binding(4) var<storage, read> second_table: array<u32>;

// The first pass for output pixel `index` along its axis, on line `line` of the source.
fn first_pass(index: u32, line: u32) -> Value {
    let entry = index * job.stage.entry_words.x;
    let first = first_table[entry];
    var sum = Value();
    var neighbours = Neighbours();
    var tap = 0u;
    // Loops test at their end: llvmpipe runs a body once more after a test at its start has failed.
    loop {
        let value = load(vec2<i32>(in_pass_order(vec2(first + tap, line))));
        sum = mul_add(sum, value, weight_in(first_table[entry + weight_word(tap)], tap));
        neighbours = with_tap(neighbours, value, tap, FIRST_ANTIRING_TAP);
        tap++;
        continuing { break if tap == job.stage.taps.x; }
    }
    return antiring_first(rounded(sum, job.stage.shift.x), neighbours);
}

fn first_line(index: u32) -> u32 {
    return second_table[index * job.stage.entry_words.y];
}

fn second_weight(index: u32, tap: u32) -> u32 {
    return weight_in(second_table[index * job.stage.entry_words.y + weight_word(tap)], tap);
}
