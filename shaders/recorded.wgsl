// What a method's entry point calls in work that is recorded into a caller's encoder. The stage supplies `fill`.

fn resample(group: vec2<u32>, lane: u32) {
    job = parameters;
    fill(group, lane);
}
