// A resize in which each pixel gathers its own taps. It is for footprints that are small or do not overlap, and for
// draws, whose invocations cannot share work.

override COPIES: bool;

fn pixel(at: vec2<u32>) -> Value {
    let index = in_pass_order(at);
    let first = first_line(index.y);
    if COPIES {
        return load(vec2<i32>(in_pass_order(vec2(first_table[index.x * job.stage.entry_words.x], first))));
    }
    var sum = LongSum();
    var neighbours = Neighbours();
    var tap = 0u;
    loop {
        let value = first_pass(index.x, first + tap);
        sum = long_mul_add(sum, value, second_weight(index.y, tap));
        neighbours = with_tap(neighbours, value, tap, SECOND_ANTIRING_TAP);
        tap++;
        continuing { break if tap == job.stage.taps.y; }
    }
    return antiring_second(long_rounded(sum, job.stage.shift.y), neighbours);
}
