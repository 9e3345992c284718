// A resize of up to 8 taps along an axis, in one dispatch. An invocation goes down two neighbouring columns of the
// output, and keeps the horizontal pass of the last few source rows in registers, so that each row is filtered once.

const WORKGROUP_SIZE = 64u;

// 1, 2, 4, 6 or 8. Taps beyond are never read, so the compiler drops them.
override TAPS: u32;
// Whether the two columns always start at most one source pixel apart.
override COLUMNS_ARE_CLOSE: bool;

struct Entry {
    first: i32,
    low: vec4<u32>,
    high: vec4<u32>,
}

// Not an array, which a compiler may keep in memory.
struct Taps {
    t0: Value, t1: Value, t2: Value, t3: Value,
    t4: Value, t5: Value, t6: Value, t7: Value,
}

fn table_word(is_row: bool, index: u32) -> u32 {
    if is_row {
        return second_table[index];
    }
    return first_table[index];
}

fn two_weights(is_row: bool, entry: u32, tap: u32) -> vec2<u32> {
    let word = table_word(is_row, entry + weight_word(tap));
    if FIXED {
        return vec2(weight_in(word, 0u), weight_in(word, 1u));
    }
    return vec2(word, table_word(is_row, entry + weight_word(tap + 1u)));
}

fn entry(is_row: bool, index: u32) -> Entry {
    let at = index * (1u + weight_words(TAPS));
    let low = vec4(two_weights(is_row, at, 0u), two_weights(is_row, at, 2u));
    let high = vec4(two_weights(is_row, at, 4u), two_weights(is_row, at, 6u));
    return Entry(bitcast<i32>(table_word(is_row, at)), low, high);
}

// Σ weight·tap, less `bits` of its fraction in fixed point.
fn convolved(t: Taps, w: Entry, bits: u32) -> Value {
    if TAPS == 1u {
        return t.t0;
    }
    var sum = mul_add(mul_add(Value(), t.t0, w.low.x), t.t1, w.low.y);
    if TAPS > 2u { sum = mul_add(mul_add(sum, t.t2, w.low.z), t.t3, w.low.w); }
    if TAPS > 4u { sum = mul_add(mul_add(sum, t.t4, w.high.x), t.t5, w.high.y); }
    if TAPS > 6u { sum = mul_add(mul_add(sum, t.t6, w.high.z), t.t7, w.high.w); }
    return rounded(sum, bits);
}

// `antiring_tap` is a constant, so nothing is chosen as the shader runs.
fn neighbours_in(t: Taps, antiring_tap: u32) -> Neighbours {
    if antiring_tap == 1u {
        return Neighbours(t.t1, t.t2);
    } else if antiring_tap == 2u {
        return Neighbours(t.t2, t.t3);
    }
    return Neighbours(t.t3, t.t4);
}

fn filter_row(t: Taps, w: Entry) -> Value {
    return antiring_first(convolved(t, w, job.stage.shift.x), neighbours_in(t, FIRST_ANTIRING_TAP));
}

fn filter_column(t: Taps, w: Entry) -> Value {
    return antiring_second(convolved(t, w, job.stage.shift.y), neighbours_in(t, SECOND_ANTIRING_TAP));
}

// The source pixels from `p` on.
fn gathered(p: vec2<i32>) -> Taps {
    var t = Taps();
    t.t0 = load(p);
    if TAPS > 1u { t.t1 = load(p + vec2(1, 0)); }
    if TAPS > 2u { t.t2 = load(p + vec2(2, 0)); t.t3 = load(p + vec2(3, 0)); }
    if TAPS > 4u { t.t4 = load(p + vec2(4, 0)); t.t5 = load(p + vec2(5, 0)); }
    if TAPS > 6u { t.t6 = load(p + vec2(6, 0)); t.t7 = load(p + vec2(7, 0)); }
    return t;
}

fn either(a: Taps, b: Taps, is_b: bool) -> Taps {
    return Taps(
        select(a.t0, b.t0, is_b), select(a.t1, b.t1, is_b), select(a.t2, b.t2, is_b), select(a.t3, b.t3, is_b),
        select(a.t4, b.t4, is_b), select(a.t5, b.t5, is_b), select(a.t6, b.t6, is_b), select(a.t7, b.t7, is_b),
    );
}

// Drops the first value, and makes `newest` the last.
fn pushed(t: Taps, newest: Value) -> Taps {
    return Taps(
        select(t.t1, newest, TAPS == 1u), select(t.t2, newest, TAPS == 2u), t.t3, select(t.t4, newest, TAPS == 4u),
        t.t5, select(t.t6, newest, TAPS == 6u), t.t7, newest,
    );
}

// One source row, for both columns.
fn horizontal_pass(left: Entry, right: Entry, y: i32) -> array<Value, 2> {
    let left_taps = gathered(vec2(left.first, y));
    var right_taps: Taps;
    if COLUMNS_ARE_CLOSE {
        let shifted = pushed(left_taps, load(vec2(left.first + i32(TAPS), y)));
        right_taps = either(left_taps, shifted, right.first != left.first);
    } else {
        right_taps = gathered(vec2(right.first, y));
    }
    return array(filter_row(left_taps, left), filter_row(right_taps, right));
}

fn fill(group: vec2<u32>, lane: u32) {
    let column = 2u * (group.x * WORKGROUP_SIZE + lane);
    if column >= job.tile.size.x {
        return;
    }
    // The last invocation of an odd width does its one column twice.
    let x = min(column + vec2(0u, 1u), vec2(job.tile.size.x - 1u));
    let left = entry(false, x[0]);
    let right = entry(false, x[1]);
    var left_rows = Taps();
    var right_rows = Taps();
    var y = group.y * job.stage.rows;
    let end = min(job.tile.size.y, y + job.stage.rows);
    var row = entry(true, y);
    var filtered = 0;
    loop {
        filtered = max(filtered, row.first);
        let newest = horizontal_pass(left, right, filtered);
        left_rows = pushed(left_rows, newest[0]);
        right_rows = pushed(right_rows, newest[1]);
        filtered++;
        if filtered == row.first + i32(TAPS) {
            loop {
                store(vec2(x[0], y), filter_column(left_rows, row));
                store(vec2(x[1], y), filter_column(right_rows, row));
                y++;
                row = entry(true, min(y, end - 1u));
                continuing { break if y >= end || filtered != row.first + i32(TAPS); }
            }
        }
        continuing { break if y >= end; }
    }
}
