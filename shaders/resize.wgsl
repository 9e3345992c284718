// Resizing: one entry point a method, each with a twin of the same name in `src/cpu/methods.rs`.
//
// Each column and each row of the tile has an entry: its first tap, then its weights, which the host has worked
// out from the exact position.

// Enlarging takes one dispatch, in `walk.wgsl`. A kernel too wide for registers takes two, with `scratch` between.
const WALK = 0u;
const CLOSE_WALK = 1u;
const FIRST_PASS = 2u;
const SECOND_PASS = 3u;
override STAGE: u32;
override DOWN_FIRST: bool;

// out[y][x] = source[row(y)][column(x)]
@compute @workgroup_size(64)
fn nearest(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 1u);
}

// out = Σ Σ (1 − |dy|)·(1 − |dx|)·source over 2×2 pixels
@compute @workgroup_size(64)
fn bilinear(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 2u);
}

// out = Σ Σ keys(dy)·keys(dx)·source over 4×4 pixels
@compute @workgroup_size(64)
fn bicubic(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 4u);
}

// out = Σ Σ cardinal(y)·cardinal(x)·source over the spline's window
@compute @workgroup_size(64)
fn spline(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 0u);
}

// out = Σ Σ mitchell(dy)·mitchell(dx)·source over 4×4 pixels
@compute @workgroup_size(64)
fn mitchell(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 4u);
}

// out = Σ Σ sinc(dy)·sinc(dy/3)·sinc(dx)·sinc(dx/3)·source over 6×6 pixels
@compute @workgroup_size(64)
fn lanczos3(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 6u);
}

// out = Σ Σ sinc(dy)·sinc(dy/4)·sinc(dx)·sinc(dx/4)·source over 8×8 pixels
@compute @workgroup_size(64)
fn lanczos4(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 8u);
}

// out = Σ Σ covered(y)·covered(x)·source, which is over 2×2 pixels when enlarging
@compute @workgroup_size(64)
fn area(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    separable(id.xy, lane, 2u);
}

// `taps` is the method's own count along each axis, for which the walk is unrolled.
fn separable(id: vec2<u32>, lane: u32, taps: u32) {
    job = given;
    if STAGE == FIRST_PASS || STAGE == SECOND_PASS {
        one_pass(id);
    } else if 2u * id.x < job.size.x {
        walk(id, taps);
    }
    sign_off(lane);
}

// Drops fraction bits in fixed point, rounding half up.
fn rounded(sum: Value, bits: u32) -> Value {
    if !FIXED {
        return sum;
    }
    return bitcast<Value>((bitcast<vec4<i32>>(sum) + (1i << (bits - 1u))) >> vec4(bits));
}

// A sum in two parts. In fixed point it is high·65536 + low, since WGSL has no wider integer. In floats, short
// runs are added to `low` and whole dispatches to `high`, so that small terms are not lost in a large sum.
struct LongSum {
    high: Value,
    low: Value,
}

fn add_floats(a: Value, b: Value) -> Value {
    return bitcast<Value>(bitcast<vec4<f32>>(a) + bitcast<vec4<f32>>(b));
}

// Moves what it can from `low` to `high`.
fn carried(sum: LongSum) -> LongSum {
    if FIXED {
        return LongSum(sum.high + bitcast<Value>(bitcast<vec4<i32>>(sum.low) >> vec4(16u)), sum.low & Value(0xffffu));
    }
    return LongSum(add_floats(sum.high, sum.low), Value());
}

// Filters along one axis, with any number of taps.
fn one_pass(id: vec2<u32>) {
    let axis = u32(DOWN_FIRST == (STAGE == FIRST_PASS));
    let along = vec2(1u - axis, axis);
    let between = select(vec2(job.size.x, job.lines), vec2(job.lines, job.size.y), DOWN_FIRST);
    if any(id >= select(job.size, between, STAGE == FIRST_PASS)) {
        return;
    }
    let entry = job.table_at[axis] + id[axis] * (job.taps[axis] + 1u);
    let first = id * along.yx + tables[entry] * along;
    let waiting = job.waiting_at[axis] + 2u * id[1u - axis];
    var sum = LongSum();
    if job.resumes[axis] != 0u {
        sum = LongSum(scratch.values[waiting], scratch.values[waiting + 1u]);
    }
    var run = Value();
    for (var tap = 0u; tap < job.taps[axis]; tap++) {
        let p = first + tap * along;
        var value: Value;
        if STAGE == FIRST_PASS {
            value = load(job.start + vec2<i32>(p));
        } else {
            value = scratch.values[p.y * between.x + p.x];
        }
        if FIXED {
            sum = carried(LongSum(sum.high, mul_add(sum.low, value, tables[entry + 1u + tap])));
        } else {
            run = mul_add(run, value, tables[entry + 1u + tap]);
            let is_full = tap % 32u == 31u || tap + 1u == job.taps[axis];
            sum.low = select(sum.low, add_floats(sum.low, run), is_full);
            run = select(run, Value(), is_full);
        }
    }
    sum = carried(sum);
    if job.continues[axis] != 0u {
        scratch.values[waiting] = sum.high;
        scratch.values[waiting + 1u] = sum.low;
        return;
    }
    var result = sum.high;
    if FIXED && job.shift[axis] > 16u {
        result = rounded(sum.high, job.shift[axis] - 16u);
    } else if FIXED {
        result = rounded((sum.high << Value(16u)) | sum.low, job.shift[axis]);
    }
    if STAGE == FIRST_PASS {
        scratch.values[id.y * between.x + id.x] = result;
    } else {
        store(id, result);
    }
}
