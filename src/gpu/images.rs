//! The images of one job, the checks between them, and the check that others can take their place.

use super::bound::{Part, Role};
use super::checked::{Checked, Picture, Place};
use super::image::GpuImage;
use crate::{Error, Rect, Result};

#[derive(Clone, Debug)]
pub(super) struct Images {
    /// `None` for mipmaps, which read their destination.
    pub source: Option<GpuImage>,
    pub destination: GpuImage,
    pub geometry: Option<GpuImage>,
}

pub(super) struct CheckedImages<'a> {
    /// It has no planes where there is no source.
    pub source: Picture<'a>,
    pub destination: Checked<'a>,
    pub geometry: Option<Checked<'a>>,
}

impl Images {
    pub fn checked(&self, is_opengl: bool) -> Result<CheckedImages<'_>> {
        let none = Picture { planes: Vec::new(), yuv: None };
        let mut source = self.source.as_ref().map_or(Ok(none), GpuImage::picture)?;
        source.planes.iter_mut().enumerate().for_each(|(index, plane)| *plane = plane.lent(Role::Source(index)));
        let destination = self.destination.checked()?.lent(Role::Destination);
        let geometry = self.geometry.as_ref().map(|it| it.checked().map(|it| it.lent(Role::Geometry))).transpose()?;
        let images = CheckedImages { source, destination, geometry };
        for read in images.read() {
            let takes_layers = images.source.yuv.is_none() && read.part.is_some_and(|it| it.role != Role::Geometry);
            check_readable(read.place, is_opengl, takes_layers)?;
            check_apart(read.place, destination.place)?;
        }
        match destination.place {
            Place::Buffer(to) if !to.buffer.usage().contains(wgpu::BufferUsages::STORAGE) => {
                Err(Error::MissingUsage { role: "destination buffer", needed: "STORAGE" })
            }
            _ if self.source.is_none() => check_readable(destination.place, is_opengl, true).map(|()| images),
            _ => Ok(images),
        }
    }
}

impl<'a> CheckedImages<'a> {
    fn read(&self) -> impl Iterator<Item = &Checked<'a>> {
        self.source.planes.iter().chain(&self.geometry)
    }

    /// Whether the destination cannot be written by a command that reads the others.
    pub fn destination_is_read(&self, is_opengl: bool) -> bool {
        self.read().any(|read| clashes(read.place, self.destination.place, is_opengl))
    }

    pub fn select(&self, part: Part) -> Checked<'a> {
        let image = match part.role {
            Role::Source(plane) => self.source.planes[plane],
            Role::Destination => self.destination,
            Role::Geometry => self.geometry.expect("only a job with geometry binds it"),
        };
        image.select(part)
    }

    /// Whether the commands that were made for `old` will do for these.
    pub fn check_can_replace(&self, old: &CheckedImages<'_>, is_opengl: bool) -> Result<()> {
        let refusal = |role: &str, what: &str| Error::CannotBind {
            reason: format!("the new {role} differs from the prepared one in {what}; match it, or prepare again"),
        };
        if (self.source.planes.len(), self.source.yuv) != (old.source.planes.len(), old.source.yuv) {
            return Err(refusal("source", "its kind of video frame"));
        }
        let sources = self.source.planes.iter().zip(&old.source.planes).map(|pair| ("source", pair));
        let geometry = self.geometry.iter().zip(&old.geometry).map(|pair| ("geometry", pair));
        for (role, (new, old)) in
            sources.chain(geometry).chain([("destination", (&self.destination, &old.destination))])
        {
            if let Some(what) = difference(new, old, is_opengl || self.source.planes.is_empty()) {
                return Err(refusal(role, &what));
            }
        }
        if self.destination_is_read(is_opengl) && !old.destination_is_read(is_opengl) {
            return Err(refusal("destination", "being a texture that is also read"));
        }
        Ok(())
    }
}

/// What a shader or a route depends on, and the two do not share.
fn difference(new: &Checked<'_>, old: &Checked<'_>, counts_levels: bool) -> Option<String> {
    let shape = |it: &Checked<'_>| [it.layout.width, it.layout.height, it.format.channels as u32];
    if let ([width, height, channels], true) = (shape(old), shape(new) != shape(old)) {
        return Some(format!("its size or channels, which must be {width}x{height} and {channels}"));
    }
    let levels = |it: &wgpu::Texture| {
        (it.mip_level_count(), it.depth_or_array_layers(), it.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING))
    };
    let is_written = old.part.is_some_and(|part| part.role == Role::Destination);
    match (new.place, old.place) {
        (Place::Texture(new), Place::Texture(old)) if new.texture.format() != old.texture.format() => {
            Some(format!("its format, which must be {:?}", old.texture.format()))
        }
        (Place::Texture(new), Place::Texture(old)) => (counts_levels && levels(new.texture) != levels(old.texture))
            .then(|| "its count of mip levels or layers, or TEXTURE_BINDING".into()),
        (Place::Buffer(to), Place::Buffer(was)) if new.format != old.format || to.tensor != was.tensor => {
            Some("its sample type or tensor format".into())
        }
        (Place::Buffer(new), Place::Buffer(old)) => (is_written && old.has_whole_words() && !new.has_whole_words())
            .then(|| "an offset or bytes per row that is no multiple of 4".into()),
        _ => Some("whether it is a texture or a buffer".into()),
    }
}

/// A command cannot read and write the same mip level and layer. On OpenGL, wgpu also clamps a texture to the levels
/// that are read.
pub(super) fn clashes(read: Place<'_>, written: Place<'_>, is_opengl: bool) -> bool {
    matches!((read, written), (Place::Texture(from), Place::Texture(to))
        if from.texture == to.texture && (is_opengl || (from.mip_level, from.layer) == (to.mip_level, to.layer)))
}

fn check_readable(place: Place<'_>, is_opengl: bool, takes_layers: bool) -> Result<()> {
    let missing = |role, needed| Err(Error::MissingUsage { role, needed });
    let refuse = |reason: &str| Err(Error::CannotBind { reason: reason.into() });
    let texture = match place {
        Place::Buffer(from) if from.buffer.usage().contains(wgpu::BufferUsages::STORAGE) => return Ok(()),
        Place::Buffer(_) => return missing("source buffer", "STORAGE"),
        Place::Texture(from) => from.texture,
    };
    let layers = texture.depth_or_array_layers();
    if !texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING) {
        missing("source texture", "TEXTURE_BINDING")
    } else if is_opengl && texture.width() == texture.height() && layers.is_multiple_of(6) {
        refuse(
            "OpenGL takes a square texture of 6, 12 or any multiple of 6 layers for a cube map, \
             which cannot be read as an array; add a layer",
        )
    } else if is_opengl && layers > 1 && !takes_layers {
        refuse("on OpenGL, a map or a plane of a video frame must be a texture of one layer")
    } else {
        Ok(())
    }
}

fn check_apart(read: Place<'_>, written: Place<'_>) -> Result<()> {
    let overlap =
        |a: Rect, b: Rect| a.x < b.columns().end && b.x < a.columns().end && a.y < b.rows().end && b.y < a.rows().end;
    let reason = match (read, written) {
        (Place::Buffer(from), Place::Buffer(to)) if from.buffer == to.buffer => {
            "one buffer cannot be both read and written by a dispatch; use two"
        }
        (Place::Texture(from), Place::Texture(to)) if clashes(read, written, false) && overlap(from.rect, to.rect) => {
            "the source and the destination overlap; use another texture, mip level, layer or rect"
        }
        _ => return Ok(()),
    };
    Err(Error::CannotBind { reason: reason.into() })
}
