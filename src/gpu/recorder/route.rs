//! How a caller's destination is written, and the usages that this needs.

use crate::gpu::image::{Place, ValidatedImage};
use crate::gpu::passes::can_be_drawn;
use crate::gpu::shader::BindingKind;
use crate::plan::{Plan, PlanKind};
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) enum TargetRoute {
    /// The shader writes it.
    Direct(BindingKind),
    /// The shader writes a buffer of ours, which is copied to a texture or packed into a buffer.
    Staged,
    /// As `Staged`, for a texture that cannot be copied to. A second command then moves the pixels.
    StagedThen(BindingKind),
}

impl TargetRoute {
    /// `is_also_read` says that no command can write the destination while it reads the source.
    pub fn new(plan: &Plan, destination: &ValidatedImage, is_also_read: bool) -> Result<Self> {
        let to = match &destination.place {
            Place::Texture(to) => to,
            Place::Buffer(_) if destination.format.sample_bytes == 4 => return Ok(Self::Direct(BindingKind::Words)),
            Place::Buffer(to) if !plan.colour.groups.is_empty() || to.tensor.is_some() => {
                return Ok(Self::Direct(BindingKind::Samples));
            }
            Place::Buffer(to) if to.has_whole_words() => return Ok(Self::Direct(BindingKind::Words)),
            Place::Buffer(_) => return Ok(Self::Staged),
        };
        let (format, usage) = (to.format(), to.texture.usage());
        let can_be_storage = BindingKind::STORAGE_FORMATS.iter().any(|it| it.0 == format);
        let kind = if can_be_storage && usage.contains(wgpu::TextureUsages::STORAGE_BINDING) {
            Some(BindingKind::StorageTexture(format))
        } else {
            usage.contains(wgpu::TextureUsages::RENDER_ATTACHMENT).then_some(BindingKind::Attachment(format))
        };
        let is_too_wide = |kind| matches!((kind, &plan.kind), (BindingKind::Attachment(_), PlanKind::Resize(it)) if !can_be_drawn(it));
        match kind {
            Some(kind) if !is_also_read && !is_too_wide(kind) => Ok(Self::Direct(kind)),
            _ if usage.contains(wgpu::TextureUsages::COPY_DST) => Ok(Self::Staged),
            Some(kind) => Ok(Self::StagedThen(kind)),
            None => {
                let needed = if can_be_storage { "COPY_DST or STORAGE_BINDING" } else { "COPY_DST" };
                Err(Error::MissingUsage { role: "destination texture", needed })
            }
        }
    }
}
