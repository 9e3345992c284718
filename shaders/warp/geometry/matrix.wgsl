// A warp by a matrix that came after the plan.

fn mapped(pixel: vec2<u32>) -> Mapped {
    let m = job.addresses.to_source;
    let product = m * vec3(vec2<f32>(pixel), 1.0);
    let is_affine = m[0].z == 0.0 && m[1].z == 0.0;
    let scale = select(1.0 / product.z, 1.0, is_affine);
    let position = product.xy * scale;
    let per_column = (m[0].xy - position * m[0].z) * scale;
    let per_row = (m[1].xy - position * m[1].z) * scale;
    return Mapped(product.z != 0.0, position, per_column, per_row, !is_affine);
}
