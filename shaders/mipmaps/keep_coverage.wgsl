// Scales a mip level's alpha, so that as much of it passes the alpha test as of the top level.

override IS_PREMULTIPLIED: bool;

// One for each level.
@group(0) @binding(3) var<storage, read> histograms: array<u32>;

// The bits of a float. It is atomic because Metal may move a plain read of a scalar across a barrier.
var<workgroup> shared_scale: atomic<u32>;

fn alpha_scale() -> f32 {
    let stage = job.stage;
    var covered = 0u;
    for (var bin = stage.cutoff; bin < BINS; bin++) {
        covered += histograms[bin];
    }
    let wanted = i32(f32(covered) * stage.share + 0.5);
    // The bin from which on that many pixels lie, and of several such the nearest to the cutoff.
    var best = stage.cutoff;
    var least = vec2(0x7fffffff);
    var passing = 0;
    for (var bin = BINS - 1u; bin > 0u; bin--) {
        passing += i32(histograms[stage.level * BINS + bin]);
        let miss = abs(vec2(passing - wanted, i32(bin) - i32(stage.cutoff)));
        if miss.x < least.x || (miss.x == least.x && miss.y < least.y) {
            best = bin;
            least = miss;
        }
    }
    return (f32(stage.cutoff) - 0.5) / (f32(best) - 0.5);
}

fn fill(group: vec2<u32>, lane: u32) {
    if lane == 0u {
        atomicStore(&shared_scale, bitcast<u32>(alpha_scale()));
    }
    workgroupBarrier();
    let scale = bitcast<f32>(atomicLoad(&shared_scale));
    for (var index = lane; index < BLOCK * BLOCK; index += WORKGROUP_SIZE) {
        let at = pixel_of_block(group, index);
        if all(at < job.tile.size) {
            let v = value_at(at);
            let factor = select(scale, min(scale, full_scale(SAMPLE_BYTES, SAMPLE_BYTES == 4u) / v.a), v.a > 0.0);
            store(at, bitcast<Value>(v * vec4(vec3(select(1.0, factor, IS_PREMULTIPLIED)), factor)));
        }
    }
}
