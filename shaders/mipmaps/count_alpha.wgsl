// Adds a mip level's alpha to its histogram, which is the target.

var<workgroup> own: array<atomic<u32>, BINS>;

fn fill(group: vec2<u32>, lane: u32) {
    for (var bin = lane; bin < BINS; bin += WORKGROUP_SIZE) {
        atomicStore(&own[bin], 0u);
    }
    workgroupBarrier();
    for (var index = lane; index < BLOCK * BLOCK; index += WORKGROUP_SIZE) {
        let at = pixel_of_block(group, index);
        if all(vec2<i32>(at) < job.source.size) {
            let opacity = value_at(at).a / full_scale(SAMPLE_BYTES, SAMPLE_BYTES == 4u);
            atomicAdd(&own[min(u32(saturate(opacity) * f32(BINS - 1u) + 0.5), BINS - 1u)], 1u);
        }
    }
    workgroupBarrier();
    for (var bin = lane; bin < BINS; bin += WORKGROUP_SIZE) {
        let count = atomicLoad(&own[bin]);
        if count > 0u {
            atomicAdd(&output[job.stage.level * BINS + bin], count);
        }
    }
}
