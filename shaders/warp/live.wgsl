// Where each pixel reads in a warp whose geometry the host does not know: a new matrix, a map, or boxes. All is `f32`.
// A file of `geometry/` supplies `mapped`.

override ANTIALIASES: bool;

struct Stage {
    // The tile's first pixel within the output, and the output's size.
    corner: vec2<u32>,
    size: vec2<u32>,
    rounding_thresholds: vec2<i32>,
    cubic_a: f32,
    least_share: f32,
    sparse_taps: u32,
    radius: f32,
    // The constants of `src/plan/footprint.rs`.
    threshold: f32,
    max_support: f32,
    max_sparse_widening: f32,
    max_dense_taps: i32,
    axis_unit: f32,
}

// A position in the source, and how it changes from one output column to the next and from one row to the next.
struct Mapped {
    exists: bool,
    position: vec2<f32>,
    per_column: vec2<f32>,
    per_row: vec2<f32>,
    may_be_sparse: bool,
}

// Bits are compared, since a compiler may assume that every float is finite.
fn is_finite(v: vec2<f32>) -> bool {
    return all((bitcast<vec2<u32>>(v) & vec2(0x7f800000u)) != vec2(0x7f800000u));
}

fn locate(pixel: vec2<u32>) -> SamplePosition {
    let m = mapped(job.stage.corner + pixel);
    let near = clamp(m.position, vec2(-1e9), vec2(1e9));
    let phases = vec2<i32>(fract(near) * f32(PHASES) + 0.5);
    let whole = vec2<i32>(floor(near)) + (phases >> vec2(PHASE_BITS));
    var position = SamplePosition(m.exists && is_finite(m.position), whole, phases & vec2(PHASES - 1), NARROW, vec3(0.0));
    var support = vec2(i32(job.stage.radius) + 1);
    if ANTIALIASES && position.exists && is_finite(m.per_column) && is_finite(m.per_row) {
        support = max(support, widen(&position, m));
    }
    // A footprint that misses the picture is background, at no cost.
    let overlaps = (whole + support >= job.source.shown_start) & (whole - support < job.source.shown_end);
    position.exists = position.exists && all(overlaps);
    return position;
}

// The symmetric matrix that scales by `axes` along the directions that `turn` gives.
fn scaling(axes: vec2<f32>, turn: vec2<f32>) -> vec3<f32> {
    let mean = (axes.x + axes.y) / 2.0;
    let half_difference = (axes.x - axes.y) / 2.0;
    return vec3(mean + half_difference * turn.x, half_difference * turn.y, mean - half_difference * turn.x);
}

// It is clamped as a whole number, so that no garbage in a float can make a loop long.
fn support_of(matrix: vec3<f32>, radius: f32, limit: f32) -> vec2<i32> {
    return clamp(vec2<i32>(ceil(radius * (matrix.xz + abs(matrix.y)))), vec2(1), vec2(i32(1.5 * limit)));
}

// The twin of `Footprint::new`. It gives `position` its footprint, and returns its radius.
fn widen(position: ptr<function, SamplePosition>, m: Mapped) -> vec2<i32> {
    let stage = job.stage;
    let c = clamp(m.per_column, vec2(-1e8), vec2(1e8));
    let r = clamp(m.per_row, vec2(-1e8), vec2(1e8));
    let squares = c * c + r * r;
    let lean = vec2((squares.x - squares.y) / 2.0, c.x * c.y + r.x * r.y);
    let spread = length(lean);
    let major = sqrt((squares.x + squares.y) / 2.0 + spread);
    if major <= stage.threshold {
        return vec2(0);
    }
    // From the determinant, since the difference of two squares would lose the smaller.
    let widening = vec2(major, max(abs(c.x * r.y - c.y * r.x) / major, 1.0));
    let turn = select(vec2(1.0, 0.0), lean / spread, spread > 1e-12);
    let axes = min(widening, vec2(stage.max_support / stage.radius));
    let support = support_of(scaling(axes, turn), stage.radius, stage.max_support);
    if !m.may_be_sparse || 4 * support.x * support.y <= stage.max_dense_taps {
        (*position).support = support;
        (*position).matrix = scaling(1.0 / axes, turn);
        return support;
    }
    let matrix = scaling(min(widening, vec2(stage.max_sparse_widening)), turn);
    (*position).support = SPARSE;
    (*position).matrix = round(matrix * stage.axis_unit);
    return support_of(matrix, 1.0, stage.max_sparse_widening) + 3;
}
