//! The host's side of `shaders/job.wgsl`, which says what each field means.

macro_rules! mirrored {
    ($($field:ident: $type:ty,)+) => {
        #[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub(super) struct Job {
            $(pub $field: $type,)+
            /// WGSL rounds the size up to whole vectors.
            pub padding: [u32; 2],
        }

        #[cfg(test)]
        const FIELDS: &[(&str, usize)] = &[$((stringify!($field), std::mem::offset_of!(Job, $field))),+];
    };
}

mirrored! {
    background: [u32; 4],
    size: [u32; 2],
    source_origin: [i32; 2],
    source_size: [i32; 2],
    shown_start: [i32; 2],
    shown_end: [i32; 2],
    source_layer: u32,
    top: u32,
    table_at: [u32; 2],
    taps: [u32; 2],
    start: [i32; 2],
    shift: [u32; 2],
    resumes: [u32; 2],
    continues: [u32; 2],
    waiting_at: [u32; 2],
    cell_offset: [u32; 2],
    nearest_bias: [i32; 2],
    reach: [i32; 2],
    squeeze: [f32; 3],
    lines: u32,
    source_offset: u32,
    source_stride: u32,
    source_plane: u32,
    target_offset: u32,
    target_stride: u32,
    target_plane: u32,
    pixel_bytes: u32,
    invisible_alpha: f32,
    walked_rows: u32,
    least_share: f32,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layout_is_the_shaders() {
        let module = naga::front::wgsl::parse_str(include_str!("../../shaders/job.wgsl")).unwrap();
        let (_, job) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Job")).unwrap();
        let naga::TypeInner::Struct { members, span } = &job.inner else { panic!("Job is no struct") };
        let fields: Vec<_> = members.iter().map(|it| (it.name.as_deref().unwrap(), it.offset as usize)).collect();
        assert_eq!(fields, FIELDS);
        assert_eq!(*span as usize, size_of::<Job>());
    }
}
