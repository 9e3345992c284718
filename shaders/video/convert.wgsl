// A video frame as a source of RGB. `textures.wgsl` or `buffers.wgsl` supplies `luma` and `chroma`.
// Its twin is `src/pixels/video.rs`.

// The bytes in a sample of any plane, and whether Cb and Cr share a plane.
override PLANE_BYTES: u32;
override CHROMA_IS_INTERLEAVED: bool;

fn fetch(at: vec2<i32>) -> vec4<u32> {
    let position = (vec2<f32>(at) - job.source.chroma_origin) * 0.5;
    let share = position - floor(position);
    let before = max(vec2<i32>(floor(position)), vec2(0));
    let after = min(vec2<i32>(floor(position)) + 1, (job.source.size - 1) / 2);
    let above = mix(chroma(before), chroma(vec2(after.x, before.y)), share.x);
    let below = mix(chroma(vec2(before.x, after.y)), chroma(after), share.x);
    let yuv = vec4(luma(at), mix(above, below, share.y), 1.0);
    let rgb = vec3(dot(job.source.red, yuv), dot(job.source.green, yuv), dot(job.source.blue, yuv));
    return bitcast<vec4<u32>>(vec4(saturate(rgb), 0.0));
}
