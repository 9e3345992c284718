//! The host's side of the shaders' uniforms. The WGSL says what each field means.

/// Declares structs that mirror WGSL ones, each with the file and the name of its twin, and tests their layout.
macro_rules! mirrored {
    ($($name:ident = $file:literal $twin:literal { $($field:ident: $type:ty),+ })+) => {
        $(
            #[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
            #[repr(C)]
            pub(crate) struct $name {
                $(pub $field: $type,)+
            }
        )+

        #[test]
        fn each_layout_is_that_of_its_twin() {
            $(
                let text = include_str!(concat!("../../../shaders/", $file, ".wgsl"));
                let twin = text.find(concat!("struct ", $twin, " ")).unwrap();
                let structs = &text[text.find("struct ").unwrap()..=twin + text[twin..].find('}').unwrap()];
                let module = naga::front::wgsl::parse_str(structs).unwrap();
                let naga::TypeInner::Struct { members, span } = &module.types.iter().last().unwrap().1.inner else { panic!() };
                let fields: Vec<_> = members.iter().map(|it| (it.name.as_deref().unwrap(), it.offset as usize)).collect();
                assert_eq!(fields, [$((stringify!($field), std::mem::offset_of!($name, $field))),+]);
                assert_eq!((*span as usize).next_multiple_of(16), size_of::<$name>().next_multiple_of(16));
            )+
        }
    };
}

mirrored! {
    Address = "addresses" "Address" {
        channels: [u32; 4], origin: [i32; 2], strides: [u32; 2], layer: u32, item_rows: u32
    }
    Addresses = "addresses" "Addresses" {
        source: [u32; 12], output: [u32; 12], cb: [u32; 12], cr: [u32; 12], geometry: [u32; 12], to_source: [[f32; 4]; 3]
    }
    SourceParameters = "pixels" "Source" {
        background: [u32; 4], red: [f32; 4], green: [f32; 4], blue: [f32; 4], chroma_origin: [f32; 2],
        start: [i32; 2], size: [i32; 2], shown_start: [i32; 2], shown_end: [i32; 2]
    }
    TileParameters = "pixels" "Tile" {
        scale: [f32; 4], offset: [f32; 4], first_channel_weights: [f32; 4], second_channel_weights: [f32; 4],
        size: [u32; 2], invisible_alpha: f32
    }
    ResizeParameters = "resize/tables" "Stage" { taps: [u32; 2], entry_words: [u32; 2], shift: [u32; 2], rows: u32 }
    PassParameters = "resize/one_pass" "Stage" {
        size: [u32; 2], between_width: u32, axis: u32, taps: u32, shift: u32, resumes: u32, continues: u32, waiting_at: u32
    }
    WarpParameters = "warp/cells" "Stage" {
        matrix: [f32; 3], cubic_a: f32, support: [i32; 2], cell_offset: [u32; 2], rounding_thresholds: [i32; 2],
        least_share: f32, sparse_taps: u32
    }
    LiveWarpParameters = "warp/live" "Stage" {
        corner: [u32; 2], size: [u32; 2], rounding_thresholds: [i32; 2], cubic_a: f32, least_share: f32, sparse_taps: u32,
        radius: f32, threshold: f32, max_support: f32, max_sparse_widening: f32, max_dense_taps: i32, axis_unit: f32
    }
    LayerParameters = "neural/tile" "Stage" {
        size: [u32; 2], row_stride: u32, plane_stride: u32, input_at: u32, output_at: u32, weights_at: u32, component: u32
    }
    CopyParameters = "copy" "Stage" { corner: [u32; 2] }
    HalvingParameters = "mipmaps/halvings" "Stage" { levels: u32 }
    CoverageParameters = "mipmaps/coverage" "Stage" { corner: [u32; 2], level: u32, share: f32, cutoff: u32 }
    PackParameters = "pack" "Packing" { size: [u32; 2], pixel_bytes: u32 }
}

impl Address {
    /// As a member of [`Addresses`].
    pub fn padded(self) -> [u32; 12] {
        let mut words = [0; 12];
        bytemuck::bytes_of_mut(&mut words)[..size_of::<Self>()].copy_from_slice(bytemuck::bytes_of(&self));
        words
    }
}

/// One member of a uniform, padded as WGSL pads it.
pub(crate) fn padded(member: impl bytemuck::Pod) -> Vec<u8> {
    let mut bytes = bytemuck::bytes_of(&member).to_vec();
    bytes.resize(bytes.len().next_multiple_of(16), 0);
    bytes
}
