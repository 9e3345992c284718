// One pixel of a warp that filters: the weighted mean of the taps around its position. The method's file supplies
// `weight` and `RADIUS`.

override RENORMALIZES: bool;

struct SparseTap {
    x: i32,
    y: i32,
    x_parity: i32,
    y_parity: i32,
    weight: f32,
}

@group(0) @binding(4) var<storage, read> sparse_taps: array<SparseTap>;

struct Sum {
    value: Value,
    // Of the weights that were kept, and the least that leaves a pixel.
    kept: f32,
    least: f32,
}

fn pixel(at: vec2<u32>) -> Value {
    let position = locate(at);
    var sum = Sum();
    if !position.exists {
        return decode(job.source.background);
    } else if all(position.support == NARROW) {
        sum = narrow(position);
    } else if all(position.support == SPARSE) {
        sum = sparse(position);
    } else {
        sum = dense(position);
    }
    let has_taps = select(sum.kept > sum.least, sum.kept != 0.0, all(position.support == NARROW));
    return select(decode(job.source.background), bitcast<Value>(bitcast<vec4<f32>>(sum.value) / sum.kept), has_taps);
}

fn kernel(distance: f32) -> f32 {
    return weight(abs(distance), job.stage.cubic_a);
}

// 0 along each axis on which a tap is dropped, else 1.
fn counts(at: vec2<i32>) -> vec2<f32> {
    return select(vec2(1.0), vec2<f32>(is_shown(at)), RENORMALIZES);
}

// The weights along each axis of the tap that is `offset` from the position's whole pixel.
fn narrow_weights(position: SamplePosition, offset: i32) -> vec2<f32> {
    let d = vec2<f32>(offset * PHASES - position.phase) / f32(PHASES);
    return vec2(kernel(d.x), kernel(d.y)) * counts(position.whole + offset);
}

fn four_horizontal_weights(position: SamplePosition, first: i32) -> vec4<f32> {
    let low = vec2(narrow_weights(position, first).x, narrow_weights(position, first + 1).x);
    return vec4(low, narrow_weights(position, first + 2).x, narrow_weights(position, first + 3).x);
}

fn two_taps(sum: Value, at: vec2<i32>, weights: vec2<f32>) -> Value {
    return mul_add(mul_add(sum, load(at), bitcast<u32>(weights.x)), load(at + vec2(1, 0)), bitcast<u32>(weights.y));
}

// `dense` for a kernel that is not widened. It is separable, so the formula is needed once for each column and row.
fn narrow(position: SamplePosition) -> Sum {
    let first = 1 - i32(RADIUS);
    let low = four_horizontal_weights(position, first);
    var high = vec4(0.0);
    if RADIUS > 2.0 { high = four_horizontal_weights(position, first + 4); }
    var sum = Sum();
    var j = first;
    loop {
        let at = position.whole + vec2(first, j);
        var row = two_taps(Value(), at, low.xy);
        if RADIUS > 1.0 { row = two_taps(row, at + vec2(2, 0), low.zw); }
        if RADIUS > 2.0 { row = two_taps(row, at + vec2(4, 0), high.xy); }
        if RADIUS > 3.0 { row = two_taps(row, at + vec2(6, 0), high.zw); }
        let vertical = narrow_weights(position, j).y;
        sum.value = mul_add(sum.value, row, bitcast<u32>(vertical));
        sum.kept += vertical;
        j++;
        continuing { break if j > i32(RADIUS); }
    }
    sum.kept *= dot(low + high, vec4(1.0));
    return sum;
}

// Every pixel within the support. The matrix leads from an offset in the source to the kernel's own axes.
fn dense(position: SamplePosition) -> Sum {
    let m = position.matrix;
    var sum = Sum();
    for (var j = 1 - position.support.y; j <= position.support.y; j++) {
        var row = Sum();
        for (var i = 1 - position.support.x; i <= position.support.x; i++) {
            let d = vec2<f32>(vec2(i, j) * PHASES - position.phase) / f32(PHASES);
            let w = kernel(dot(m.xy, d)) * kernel(dot(m.yz, d));
            let at = position.whole + vec2(i, j);
            let counted = w * counts(at).x * counts(at).y;
            row = Sum(mul_add(row.value, load(at), bitcast<u32>(counted)), row.kept + counted, row.least + w);
        }
        sum.value = mul_add(sum.value, row.value, bitcast<u32>(1.0));
        sum.kept += row.kept;
        sum.least += job.stage.least_share * row.least;
    }
    return sum;
}

// The plan's scattered taps, for a footprint that is too large to visit whole. The matrix leads from each to the source.
fn sparse(position: SamplePosition) -> Sum {
    let m = vec3<i32>(position.matrix);
    var sum = Sum(Value(), 0.0, job.stage.least_share);
    for (var first = 0u; first < job.stage.sparse_taps; first += 32u) {
        var run = Value();
        for (var index = first; index < first + 32u; index++) {
            let tap = sparse_taps[index];
            let parity = vec2(tap.x_parity, tap.y_parity);
            let phases = position.phase + m.xy * tap.x + m.yz * tap.y;
            let at = position.whole + 2 * ((phases + (1 - parity) * PHASES) >> vec2(PHASE_BITS + 1u)) + parity;
            let w = tap.weight * counts(at).x * counts(at).y;
            run = mul_add(run, load(at), bitcast<u32>(w));
            sum.kept += w;
        }
        sum.value = mul_add(sum.value, run, bitcast<u32>(1.0));
    }
    return sum;
}
