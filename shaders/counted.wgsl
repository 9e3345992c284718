// What a method's entry point calls in work that the host reads back. The stage supplies `fill`.

// Each workgroup counts itself last of all, so that the host can tell a dispatch that was cut short.
@group(0) @binding(6) var<storage, read_write> completion_counter: atomic<u32>;

fn resample(group: vec2<u32>, lane: u32) {
    job = parameters;
    fill(group, lane);
    // No invocation of the workgroup may still be at work when it is counted.
    workgroupBarrier();
    if lane == 0u {
        atomicAdd(&completion_counter, 1u);
    }
}
