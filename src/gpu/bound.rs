//! The ways in which a shader reaches a texture or a buffer.

use std::num::NonZero;
use std::ops::Range;

use super::format::Format;

/// Each has its file in `shaders/sources` or `shaders/targets`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Uploaded,
    Buffer,
    Texture,
    Layers,
    Words,
    Samples,
    StorageTexture(wgpu::TextureFormat),
    Attachment(wgpu::TextureFormat),
}

impl Kind {
    /// The formats that every device can write as storage, with their names in WGSL.
    pub const STORAGE_FORMATS: [(wgpu::TextureFormat, &str); 5] = [
        (wgpu::TextureFormat::Rgba8Unorm, "rgba8unorm"),
        (wgpu::TextureFormat::Rgba16Float, "rgba16float"),
        (wgpu::TextureFormat::R32Float, "r32float"),
        (wgpu::TextureFormat::Rg32Float, "rg32float"),
        (wgpu::TextureFormat::Rgba32Float, "rgba32float"),
    ];

    pub fn texture_usage(self) -> wgpu::TextureUsages {
        match self {
            Self::Uploaded | Self::StorageTexture(_) => wgpu::TextureUsages::STORAGE_BINDING,
            Self::Attachment(_) => wgpu::TextureUsages::RENDER_ATTACHMENT,
            _ => wgpu::TextureUsages::TEXTURE_BINDING,
        }
    }

    /// `None` for an attachment, which is in no bind group.
    pub fn binding_type(self) -> Option<wgpu::BindingType> {
        use wgpu::StorageTextureAccess::{ReadOnly, WriteOnly};
        use wgpu::TextureViewDimension::{D2, D2Array};
        let sample_type = wgpu::TextureSampleType::Float { filterable: false };
        let sampled = |view_dimension| wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: false };
        let storage = |access, format| wgpu::BindingType::StorageTexture { access, format, view_dimension: D2 };
        Some(match self {
            Self::Uploaded => storage(ReadOnly, wgpu::TextureFormat::R32Uint),
            Self::Buffer => buffer_type(wgpu::BufferBindingType::Storage { read_only: true }),
            Self::Texture => sampled(D2),
            Self::Layers => sampled(D2Array),
            Self::Words | Self::Samples => buffer_type(wgpu::BufferBindingType::Storage { read_only: false }),
            Self::StorageTexture(format) => storage(WriteOnly, format),
            Self::Attachment(_) => return None,
        })
    }
}

pub(super) fn buffer_type(ty: wgpu::BufferBindingType) -> wgpu::BindingType {
    wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

#[derive(Clone)]
pub(super) enum Bindable {
    /// These bytes of a buffer.
    Buffer(wgpu::Buffer, Range<u64>),
    View(wgpu::TextureView),
}

impl Bindable {
    pub fn whole(buffer: &wgpu::Buffer) -> Self {
        Self::Buffer(buffer.clone(), 0..buffer.size())
    }

    pub fn resource(&self) -> wgpu::BindingResource<'_> {
        match self {
            Self::Buffer(buffer, Range { start, end }) => wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer,
                offset: *start,
                size: NonZero::new(end - start),
            }),
            Self::View(view) => wgpu::BindingResource::TextureView(view),
        }
    }
}

/// The source or the target of a command. `Source` in `shaders/pixels.wgsl` says what the numbers mean.
#[derive(Clone)]
pub(super) struct Bound {
    pub kind: Kind,
    pub bindable: Bindable,
    /// Of the channels that are filtered together.
    pub format: Format,
    pub channels: [u32; 4],
    pub origin: [i32; 2],
    pub strides: [u32; 2],
    pub layer: u32,
}

impl Bound {
    pub fn new(kind: Kind, bindable: Bindable, format: Format) -> Self {
        let format = Format { channels: format.channels.min(4), ..format };
        Self { kind, bindable, format, channels: [0; 4], origin: [0; 2], strides: [0; 2], layer: 0 }
    }

    /// A buffer of ours, with interleaved channels from its first byte on.
    pub fn rows(buffer: &wgpu::Buffer, format: Format, strides: [u32; 2]) -> Self {
        let channels = [0, 1, 2, 3].map(|channel| channel * format.sample_bytes as u32);
        Self { channels, strides, ..Self::new(Kind::Words, Bindable::whole(buffer), format) }
    }
}
