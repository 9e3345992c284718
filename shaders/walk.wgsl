// Enlarging in one dispatch. An invocation walks down two neighbouring columns of the output, and keeps the last
// few source rows in registers, filtered across, so that each is filtered once.
//
// An entry is whole vectors here, and in fixed point a word holds two weights.

// The rows' entries are uniform, since a workgroup reads them in step: from a storage buffer they cost lavapipe
// more than the pixels do. `src/gpu/walk.rs` has the same number.
const ROW_VECTORS = 1024u;
@group(0) @binding(8) var<uniform> row_entries: array<vec4<u32>, ROW_VECTORS>;

// Taps that a method does not have are never read, so the compiler drops them.
struct Entry {
    first: i32,
    low: vec4<u32>,
    high: vec4<u32>,
}

struct Taps {
    t0: Value, t1: Value, t2: Value, t3: Value,
    t4: Value, t5: Value, t6: Value, t7: Value,
}

fn entry_vectors(taps: u32) -> u32 {
    if FIXED {
        return taps / 8u + 1u;
    }
    return taps / 4u + 1u;
}

fn halves(words: vec2<u32>) -> vec4<u32> {
    return bitcast<vec4<u32>>(bitcast<vec4<i32>>(words.xxyy << vec4(16u, 0u, 16u, 0u)) >> vec4(16u));
}

fn unpacked(a: vec4<u32>, b: vec4<u32>, c: vec4<u32>) -> Entry {
    if FIXED {
        return Entry(bitcast<i32>(a.x), halves(a.yz), halves(vec2(a.w, b.x)));
    }
    return Entry(bitcast<i32>(a.x), vec4(a.yzw, b.x), vec4(b.yzw, c.x));
}

fn table_vector(index: u32) -> vec4<u32> {
    return vec4(tables[4u * index], tables[4u * index + 1u], tables[4u * index + 2u], tables[4u * index + 3u]);
}

fn column_entry(x: u32, taps: u32) -> Entry {
    let at = x * entry_vectors(taps);
    return unpacked(table_vector(at), table_vector(at + 1u), table_vector(at + 2u));
}

fn row_entry(y: u32, taps: u32) -> Entry {
    let at = (y * entry_vectors(taps) + vec3(0u, 1u, 2u)) % ROW_VECTORS;
    return unpacked(row_entries[at.x], row_entries[at.y], row_entries[at.z]);
}

// Σ weight·tap, less `bits` of its fraction in fixed point.
fn weighed(t: Taps, w: Entry, taps: u32, bits: u32) -> Value {
    if taps == 1u {
        return t.t0;
    }
    var sum = mul_add(mul_add(Value(), t.t0, w.low.x), t.t1, w.low.y);
    if taps > 2u { sum = mul_add(mul_add(sum, t.t2, w.low.z), t.t3, w.low.w); }
    if taps > 4u { sum = mul_add(mul_add(sum, t.t4, w.high.x), t.t5, w.high.y); }
    if taps > 6u { sum = mul_add(mul_add(sum, t.t6, w.high.z), t.t7, w.high.w); }
    return rounded(sum, bits);
}

// The source pixels from `p` on.
fn gathered(p: vec2<i32>, taps: u32) -> Taps {
    var t = Taps();
    t.t0 = load(p);
    if taps > 1u { t.t1 = load(p + vec2(1, 0)); }
    if taps > 2u { t.t2 = load(p + vec2(2, 0)); t.t3 = load(p + vec2(3, 0)); }
    if taps > 4u { t.t4 = load(p + vec2(4, 0)); t.t5 = load(p + vec2(5, 0)); }
    if taps > 6u { t.t6 = load(p + vec2(6, 0)); t.t7 = load(p + vec2(7, 0)); }
    return t;
}

fn either(a: Taps, b: Taps, is_b: bool) -> Taps {
    return Taps(
        select(a.t0, b.t0, is_b), select(a.t1, b.t1, is_b), select(a.t2, b.t2, is_b), select(a.t3, b.t3, is_b),
        select(a.t4, b.t4, is_b), select(a.t5, b.t5, is_b), select(a.t6, b.t6, is_b), select(a.t7, b.t7, is_b),
    );
}

// Drops the first of `taps` values, and makes `newest` the last.
fn pushed(t: Taps, newest: Value, taps: u32) -> Taps {
    return Taps(
        select(t.t1, newest, taps == 1u), select(t.t2, newest, taps == 2u), t.t3, select(t.t4, newest, taps == 4u),
        t.t5, select(t.t6, newest, taps == 6u), t.t7, newest,
    );
}

// One source row, filtered across for both columns.
fn across(left: Entry, right: Entry, y: i32, taps: u32) -> array<Value, 2> {
    let p = job.start + vec2(left.first, y);
    let left_taps = gathered(p, taps);
    var right_taps: Taps;
    if STAGE == CLOSE_WALK {
        // The columns start at most a pixel apart, so one more load serves the second.
        right_taps = either(left_taps, pushed(left_taps, load(p + vec2(i32(taps), 0)), taps), right.first != left.first);
    } else {
        right_taps = gathered(job.start + vec2(right.first, y), taps);
    }
    return array(weighed(left_taps, left, taps, job.shift.x), weighed(right_taps, right, taps, job.shift.x));
}

// Every loop tests at its end: llvmpipe runs a body once more after a test at its start has failed.
fn walk(id: vec2<u32>, taps: u32) {
    // The last invocation of an odd width does its one column twice.
    let x = min(2u * id.x + vec2(0u, 1u), vec2(job.size.x - 1u));
    let left = column_entry(x[0], taps);
    let right = column_entry(x[1], taps);
    var left_rows = Taps();
    var right_rows = Taps();
    var y = id.y * job.walked_rows;
    let end = min(job.lines, y + job.walked_rows);
    var row = row_entry(y, taps);
    var filtered = 0;
    loop {
        filtered = max(filtered, row.first);
        let newest = across(left, right, filtered, taps);
        left_rows = pushed(left_rows, newest[0], taps);
        right_rows = pushed(right_rows, newest[1], taps);
        filtered++;
        if filtered == row.first + i32(taps) {
            loop {
                store(vec2(x[0], job.top + y), weighed(left_rows, row, taps, job.shift.y));
                store(vec2(x[1], job.top + y), weighed(right_rows, row, taps, job.shift.y));
                y++;
                row = row_entry(y, taps);
                continuing { break if y >= end || filtered != row.first + i32(taps); }
            }
        }
        continuing { break if y >= end; }
    }
}
