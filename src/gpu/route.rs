//! How a caller's destination is written, and the usages that this needs.

use super::bound::Kind;
use super::image::{Checked, Place};
use super::resize::can_be_drawn;
use crate::plan::{Geometry, Plan};
use crate::{Error, Rect, Result};

#[derive(Clone, Copy)]
pub(super) enum Route {
    /// The shader writes it.
    Direct(Kind),
    /// The shader writes a buffer of ours, which is copied to a texture or packed into a buffer.
    Staged,
    /// As `Staged`, for a texture that cannot be copied to. `nearest` then moves the pixels.
    StagedThen(Kind),
}

impl Route {
    pub fn new(plan: &Plan, source: Place<'_>, destination: &Checked<'_>, is_opengl: bool) -> Result<Self> {
        let to = match destination.place {
            Place::Texture(to) => to,
            Place::Buffer(_) if destination.format.sample_bytes == 4 => return Ok(Self::Direct(Kind::Words)),
            Place::Buffer(_) if !plan.colour.groups.is_empty() => return Ok(Self::Direct(Kind::Samples)),
            Place::Buffer(to) if (to.offset | to.stride | to.pixel).is_multiple_of(4) => {
                return Ok(Self::Direct(Kind::Words));
            }
            Place::Buffer(_) => return Ok(Self::Staged),
        };
        let (format, usage) = (to.texture.format(), to.texture.usage());
        let can_be_storage = Kind::STORAGE_FORMATS.iter().any(|it| it.0 == format);
        let kinds =
            can_be_storage.then_some(Kind::StorageTexture(format)).into_iter().chain([Kind::Attachment(format)]);
        let kind = kinds.into_iter().find(|kind| usage.contains(kind.texture_usage()));
        // A command cannot read and write the same mip level and layer. On OpenGL, wgpu also clamps a texture to the
        // levels that are read.
        let is_also_read = matches!(source, Place::Texture(from)
            if from.texture == to.texture && (is_opengl || (from.mip_level, from.layer) == (to.mip_level, to.layer)));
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

pub(super) fn source_kind(source: Place<'_>, is_opengl: bool) -> Kind {
    match source {
        Place::Buffer(_) => Kind::Buffer,
        Place::Texture(place) if is_opengl && place.texture.depth_or_array_layers() > 1 => Kind::Layers,
        Place::Texture(_) => Kind::Texture,
    }
}

pub(super) fn check_usages(source: Place<'_>, destination: Place<'_>, is_opengl: bool) -> Result<()> {
    let is_taken_for_cube =
        |it: &wgpu::Texture| it.width() == it.height() && it.depth_or_array_layers().is_multiple_of(6);
    let missing = |role, needed| Err(Error::MissingUsage { role, needed });
    let is_storage = |buffer: &wgpu::Buffer| buffer.usage().contains(wgpu::BufferUsages::STORAGE);
    let overlap =
        |a: Rect, b: Rect| a.x < b.columns().end && b.x < a.columns().end && a.y < b.rows().end && b.y < a.rows().end;
    match (source, destination) {
        (Place::Texture(from), _) if !from.texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING) => {
            missing("source texture", "TEXTURE_BINDING")
        }
        (Place::Texture(from), _) if is_opengl && is_taken_for_cube(from.texture) => Err(Error::CannotBind {
            reason: "OpenGL takes a square texture of 6, 12 or any multiple of 6 layers for a cube map, \
                which cannot be read as an array; add a layer"
                .into(),
        }),
        (Place::Buffer(from), _) if !is_storage(from.buffer) => missing("source buffer", "STORAGE"),
        (_, Place::Buffer(to)) if !is_storage(to.buffer) => missing("destination buffer", "STORAGE"),
        (Place::Buffer(from), Place::Buffer(to)) if from.buffer == to.buffer => Err(Error::CannotBind {
            reason: "one buffer cannot be both read and written by a dispatch; use two".into(),
        }),
        (Place::Texture(from), Place::Texture(to))
            if (from.texture, from.mip_level, from.layer) == (to.texture, to.mip_level, to.layer)
                && overlap(from.rect, to.rect) =>
        {
            Err(Error::CannotBind {
                reason: "the source and the destination overlap; use another texture, mip level, layer or rect".into(),
            })
        }
        _ => Ok(()),
    }
}
