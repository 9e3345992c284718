//! The ways in which a shader reaches a texture or a buffer.

use std::num::NonZero;
use std::ops::Range;

use super::format::StoredFormat;
use super::parameters::Address;
use crate::Rect;

/// The shaders' binding numbers.
pub(crate) mod slot {
    pub const PARAMETERS: u32 = 0;
    pub const SOURCE: u32 = 1;
    pub const TARGET: u32 = 2;
    pub const FIRST_TABLE: u32 = 3;
    pub const SPARSE_TAPS: u32 = 4;
    pub const SCRATCH: u32 = 5;
    pub const COMPLETION_COUNTER: u32 = 6;
    pub const CB: u32 = 7;
    pub const CR: u32 = 8;
    pub const GEOMETRY: u32 = 9;
    pub const SECOND_LEVEL: u32 = 10;
}

/// Each has its file in `shaders/sources`, `shaders/video` or `shaders/targets`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BindingKind {
    Uploaded,
    Buffer,
    Texture,
    Layers,
    UintTexture,
    Words,
    Samples,
    StorageTexture(wgpu::TextureFormat),
    Attachment(wgpu::TextureFormat),
}

impl BindingKind {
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
        let sample_type = if self == Self::UintTexture {
            wgpu::TextureSampleType::Uint
        } else {
            wgpu::TextureSampleType::Float { filterable: false }
        };
        let sampled = |view_dimension| wgpu::BindingType::Texture { sample_type, view_dimension, multisampled: false };
        let storage = |access, format| wgpu::BindingType::StorageTexture { access, format, view_dimension: D2 };
        Some(match self {
            Self::Uploaded => storage(ReadOnly, wgpu::TextureFormat::R32Uint),
            Self::Buffer => buffer_type(wgpu::BufferBindingType::Storage { read_only: true }),
            Self::Texture | Self::UintTexture => sampled(D2),
            Self::Layers => sampled(D2Array),
            Self::Words | Self::Samples => buffer_type(wgpu::BufferBindingType::Storage { read_only: false }),
            Self::StorageTexture(format) => storage(WriteOnly, format),
            Self::Attachment(_) => return None,
        })
    }
}

pub(crate) fn buffer_type(ty: wgpu::BufferBindingType) -> wgpu::BindingType {
    wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None }
}

#[derive(Clone)]
pub(crate) enum Bindable {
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

/// What a caller's image is to a job.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ImageRole {
    /// Each with the number of its plane, which is 0 unless it is a video frame.
    Source(usize),
    Destination(usize),
    Geometry,
}

/// Which part of a caller's image something is, so that the same part of another can take its place.
#[derive(Clone, Copy)]
pub(crate) struct ImagePart {
    pub role: ImageRole,
    /// Set for a whole mip level and layer, in a job that takes all of a texture.
    pub level: Option<[u32; 2]>,
    /// The first picture of a batch, and how many.
    pub items: [u32; 2],
    pub rect: Rect,
    pub group: Option<[usize; 4]>,
}

/// A texture or a buffer, as one command sees it.
#[derive(Clone)]
pub(crate) struct Binding {
    pub kind: BindingKind,
    pub bindable: Bindable,
    /// Of the channels that are filtered together.
    pub format: StoredFormat,
    pub address: Address,
    /// A tensor's scale and offset for each of those channels.
    pub normalization: Option<[[f32; 4]; 2]>,
    /// `None` unless it is the caller's.
    pub part: Option<ImagePart>,
}

impl Binding {
    pub fn new(kind: BindingKind, bindable: Bindable, format: StoredFormat) -> Self {
        let format = StoredFormat { channels: format.channels.min(4), ..format };
        Self { kind, bindable, format, address: Address::default(), normalization: None, part: None }
    }

    /// A buffer of ours that holds no picture.
    pub fn plain(kind: BindingKind, buffer: &wgpu::Buffer) -> Self {
        Self::new(kind, Bindable::whole(buffer), StoredFormat::plain(1, crate::SampleType::F32))
    }

    /// A buffer of ours, with interleaved channels from its first byte on.
    pub fn rows(buffer: &wgpu::Buffer, format: StoredFormat, strides: [u32; 2]) -> Self {
        let channels = [0, 1, 2, 3].map(|channel| channel * format.sample_bytes as u32);
        Self {
            address: Address { channels, strides, ..Address::default() },
            ..Self::new(BindingKind::Words, Bindable::whole(buffer), format)
        }
    }
}
