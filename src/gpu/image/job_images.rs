//! The images of one job, the checks between them, and the check that others can take their place.

use super::gpu_image::GpuImage;
use super::place::Place;
use super::validated::{ValidatedImage, ValidatedPlanes};
use crate::gpu::shader::{ImagePart, ImageRole};
use crate::{Error, Rect, Result};

#[derive(Clone)]
pub(crate) struct JobImages {
    /// It has no planes for mipmaps, which read their destination.
    pub source: ValidatedPlanes,
    pub destination: ValidatedPlanes,
    pub geometry: Option<ValidatedImage>,
}

impl JobImages {
    pub fn new(
        source: Option<&GpuImage>,
        destination: &GpuImage,
        geometry: Option<&GpuImage>,
        is_opengl: bool,
    ) -> Result<Self> {
        let source = source.map(GpuImage::validate_source).transpose()?.unwrap_or_default();
        let destination = destination.validate_destination()?;
        let geometry = geometry.map(GpuImage::validate).transpose()?;
        Self { source, destination, geometry }.join(is_opengl)
    }

    /// These, with new images in the place of some. Only the new ones are validated.
    pub fn replace(
        &self,
        source: Option<&GpuImage>,
        destination: Option<&GpuImage>,
        geometry: Option<&GpuImage>,
        is_opengl: bool,
    ) -> Result<Self> {
        let source = source.map_or_else(|| Ok(self.source.clone()), GpuImage::validate_source)?;
        let destination = destination.map_or_else(|| Ok(self.destination.clone()), GpuImage::validate_destination)?;
        let geometry = geometry.map(GpuImage::validate).transpose()?.or_else(|| self.geometry.clone());
        Self { source, destination, geometry }.join(is_opengl)
    }

    /// Gives each image its role, and checks that one job can use them so.
    fn join(mut self, is_opengl: bool) -> Result<Self> {
        for (index, plane) in self.source.planes.iter_mut().enumerate() {
            plane.set_role(ImageRole::Source(index));
            check_readable(&plane.place, is_opengl, self.source.yuv.is_none())?;
        }
        if let Some(geometry) = &mut self.geometry {
            geometry.set_role(ImageRole::Geometry);
            check_readable(&geometry.place, is_opengl, false)?;
        }
        for (index, plane) in self.destination.planes.iter_mut().enumerate() {
            plane.set_role(ImageRole::Destination(index));
        }
        for plane in &self.destination.planes {
            self.images_read().try_for_each(|read| check_apart(&read.place, &plane.place))?;
            if let Place::Buffer(to) = &plane.place
                && !to.buffer.usage().contains(wgpu::BufferUsages::STORAGE)
            {
                return Err(Error::MissingUsage { role: "destination buffer", needed: "STORAGE" });
            }
        }
        if !self.has_source() {
            check_readable(&self.target().place, is_opengl, true)?;
        }
        Ok(self)
    }

    pub fn has_source(&self) -> bool {
        !self.source.planes.is_empty()
    }

    /// The destination, or its luma if it is a video frame.
    pub fn target(&self) -> &ValidatedImage {
        &self.destination.planes[0]
    }

    fn images_read(&self) -> impl Iterator<Item = &ValidatedImage> {
        self.source.planes.iter().chain(&self.geometry)
    }

    /// Whether the destination cannot be written by a command that reads the others.
    pub fn destination_is_read(&self, is_opengl: bool) -> bool {
        let is_read =
            |plane: &ValidatedImage| self.images_read().any(|read| clashes(&read.place, &plane.place, is_opengl));
        self.destination.planes.iter().any(is_read)
    }

    pub fn select(&self, part: ImagePart) -> ValidatedImage {
        let image = match part.role {
            ImageRole::Source(plane) => &self.source.planes[plane],
            ImageRole::Destination(plane) => &self.destination.planes[plane],
            ImageRole::Geometry => self.geometry.as_ref().expect("only a job with geometry binds it"),
        };
        image.select(part)
    }

    /// Whether the commands that were made for `old` will do for these.
    pub fn check_can_replace(&self, old: &JobImages, is_opengl: bool) -> Result<()> {
        let mismatch = |role: &str, what: &str| Error::CannotBind {
            reason: format!("the new {role} differs from the prepared one in {what}; match it, or prepare again"),
        };
        let mut pairs = Vec::from_iter(self.geometry.iter().zip(&old.geometry).map(|pair| ("geometry", pair)));
        for (role, new, old) in
            [("source", &self.source, &old.source), ("destination", &self.destination, &old.destination)]
        {
            if (new.planes.len(), new.yuv) != (old.planes.len(), old.yuv) {
                return Err(mismatch(role, "its kind of video frame"));
            }
            pairs.extend(new.planes.iter().zip(&old.planes).map(|pair| (role, pair)));
        }
        for (role, (new, old)) in pairs {
            if let Some(what) = difference(new, old, is_opengl || !self.has_source()) {
                return Err(mismatch(role, &what));
            }
        }
        if self.destination_is_read(is_opengl) && !old.destination_is_read(is_opengl) {
            return Err(mismatch("destination", "being a texture that is also read"));
        }
        Ok(())
    }
}

/// What a shader or a route depends on, and the two do not share.
fn difference(new: &ValidatedImage, old: &ValidatedImage, counts_levels: bool) -> Option<String> {
    let shape = |it: &ValidatedImage| [it.layout.width, it.layout.height, it.format.channels as u32];
    if shape(new) != shape(old) {
        let [width, height, channels] = shape(old);
        return Some(format!("its size or channels, which must be {width}x{height} and {channels}"));
    }
    let levels = |it: &wgpu::Texture| {
        (it.mip_level_count(), it.depth_or_array_layers(), it.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING))
    };
    let is_written = old.part.is_some_and(|part| matches!(part.role, ImageRole::Destination(_)));
    match (&new.place, &old.place) {
        (Place::Texture(new), Place::Texture(old)) if new.format() != old.format() => {
            Some(format!("its format, which must be {:?}", old.texture.format()))
        }
        (Place::Texture(new), Place::Texture(old)) => (counts_levels && levels(&new.texture) != levels(&old.texture))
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
pub(crate) fn clashes(read: &Place, written: &Place, is_opengl: bool) -> bool {
    matches!((read, written), (Place::Texture(from), Place::Texture(to))
        if from.texture == to.texture && (is_opengl || (from.mip_level, from.layer) == (to.mip_level, to.layer)))
}

fn check_readable(place: &Place, is_opengl: bool, takes_layers: bool) -> Result<()> {
    let missing = |role, needed| Err(Error::MissingUsage { role, needed });
    let refuse = |reason: &str| Err(Error::cannot_bind(reason));
    let texture = match place {
        Place::Buffer(from) if from.buffer.usage().contains(wgpu::BufferUsages::STORAGE) => return Ok(()),
        Place::Buffer(_) => return missing("source buffer", "STORAGE"),
        Place::Texture(from) => &from.texture,
    };
    let layers = texture.depth_or_array_layers();
    if !texture.usage().contains(wgpu::TextureUsages::TEXTURE_BINDING) {
        missing("source texture", "TEXTURE_BINDING")
    } else if is_opengl && texture.width() == texture.height() && layers.is_multiple_of(6) {
        refuse(
            "OpenGL takes a square texture of 6, 12 or any multiple of 6 layers for a cube map, \
             which cannot be read there; give an array one more layer, and copy each face of a cube map \
             to a texture of its own or use another graphics API",
        )
    } else if is_opengl && layers > 1 && !takes_layers {
        refuse("on OpenGL, a map or a plane of a video frame must be a texture of one layer")
    } else {
        Ok(())
    }
}

fn check_apart(read: &Place, written: &Place) -> Result<()> {
    let overlap = |a: Rect, b: Rect| a.intersection(b).area() > 0;
    let reason = match (read, written) {
        (Place::Buffer(from), Place::Buffer(to)) if from.buffer == to.buffer => {
            "one buffer cannot be both read and written by a dispatch; use two"
        }
        (Place::Texture(from), Place::Texture(to))
            if clashes(read, written, false) && from.aspect == to.aspect && overlap(from.rect, to.rect) =>
        {
            "the source and the destination overlap; use another texture, mip level, layer or rect"
        }
        _ => return Ok(()),
    };
    Err(Error::cannot_bind(reason))
}
