//! How a caller's destination is written, and the usages that this needs.

use super::bound::Kind;
use super::checked::{Checked, Place};
use super::resize::can_be_drawn;
use crate::plan::{Geometry, Plan};
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) enum Route {
    /// The shader writes it.
    Direct(Kind),
    /// The shader writes a buffer of ours, which is copied to a texture or packed into a buffer.
    Staged,
    /// As `Staged`, for a texture that cannot be copied to. A second command then moves the pixels.
    StagedThen(Kind),
}

impl Route {
    /// `is_also_read` says that no command can write the destination while it reads the source.
    pub fn new(plan: &Plan, destination: &Checked<'_>, is_also_read: bool) -> Result<Self> {
        let to = match destination.place {
            Place::Texture(to) => to,
            Place::Buffer(_) if destination.format.sample_bytes == 4 => return Ok(Self::Direct(Kind::Words)),
            Place::Buffer(to) if !plan.colour.groups.is_empty() || to.tensor.is_some() => {
                return Ok(Self::Direct(Kind::Samples));
            }
            Place::Buffer(to) if to.has_whole_words() => return Ok(Self::Direct(Kind::Words)),
            Place::Buffer(_) => return Ok(Self::Staged),
        };
        let (format, usage) = (to.texture.format(), to.texture.usage());
        let can_be_storage = Kind::STORAGE_FORMATS.iter().any(|it| it.0 == format);
        let kinds =
            can_be_storage.then_some(Kind::StorageTexture(format)).into_iter().chain([Kind::Attachment(format)]);
        let kind = kinds.into_iter().find(|kind| usage.contains(kind.texture_usage()));
        let is_too_wide =
            |kind| matches!((kind, &plan.geometry), (Kind::Attachment(_), Geometry::Resize(it)) if !can_be_drawn(it));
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
