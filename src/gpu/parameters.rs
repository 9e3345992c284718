//! The host's side of the shaders' uniforms. The WGSL says what each field means.

/// Declares structs that mirror WGSL ones, each with the file and the name of its twin, and tests their layout.
macro_rules! mirrored {
    ($($name:ident = $file:literal $twin:literal { $($field:ident: $type:ty),+ })+) => {
        $(
            #[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
            #[repr(C)]
            pub(super) struct $name {
                $(pub $field: $type,)+
            }
        )+

        #[test]
        fn each_layout_is_that_of_its_twin() {
            $(
                let text = include_str!(concat!("../../shaders/", $file, ".wgsl"));
                let text = &text[text.find(concat!("struct ", $twin)).unwrap()..];
                let module = naga::front::wgsl::parse_str(&text[..=text.find('}').unwrap()]).unwrap();
                let naga::TypeInner::Struct { members, span } = &module.types.iter().last().unwrap().1.inner else { panic!() };
                let fields: Vec<_> = members.iter().map(|it| (it.name.as_deref().unwrap(), it.offset as usize)).collect();
                assert_eq!(fields, [$((stringify!($field), std::mem::offset_of!($name, $field))),+]);
                assert_eq!((*span as usize).next_multiple_of(16), size_of::<$name>().next_multiple_of(16));
            )+
        }
    };
}

mirrored! {
    Source = "pixels" "Source" {
        background: [u32; 4], channels: [u32; 4], start: [i32; 2], size: [i32; 2], shown_start: [i32; 2],
        shown_end: [i32; 2], origin: [i32; 2], strides: [u32; 2], layer: u32
    }
    Tile = "pixels" "Tile" {
        channels: [u32; 4], size: [u32; 2], origin: [i32; 2], strides: [u32; 2], invisible_alpha: f32
    }
    BothPasses = "resize/tables" "Stage" {
        taps: [u32; 2], entry_words: [u32; 2], shift: [u32; 2], rows: u32
    }
    OnePass = "resize/one_pass" "Stage" {
        size: [u32; 2], between_width: u32, axis: u32, taps: u32, shift: u32, resumes: u32, continues: u32,
        waiting_at: u32
    }
    Warping = "warp/positions" "Stage" {
        matrix: [f32; 3], cubic_a: f32, support: [i32; 2], cell_offset: [u32; 2], next_from: [i32; 2],
        least_share: f32, sparse_taps: u32
    }
    Packing = "pack" "Packing" {
        size: [u32; 2], pixel_bytes: u32, staged_stride: u32, offset: u32, stride: u32
    }
}

/// One member of a uniform, padded as WGSL pads it.
pub(super) fn padded(member: impl bytemuck::Pod) -> Vec<u8> {
    let mut bytes = bytemuck::bytes_of(&member).to_vec();
    bytes.resize(bytes.len().next_multiple_of(16), 0);
    bytes
}
