//! Resampling between a caller's own textures and buffers, recorded into the caller's encoder.

use std::fmt;
use std::sync::Arc;

use super::composer::compose;
use super::conversion::plan_between;
use super::frame::add_frame;
use super::live::GpuWarp;
use super::prepared::Prepared;
use super::{live, mipmaps};
#[cfg(doc)]
use crate::Error;
use crate::gpu::image::{GpuImage, JobImages};
use crate::gpu::passes::steps_for_tile;
use crate::gpu::shader::Pipelines;
use crate::options::{Request, Transform};
use crate::{Mipmaps, Operation, Result};

/// Prepares work for your own device, and keeps the pipelines that it compiles. Clones share them.
///
/// The device needs no optional feature, and `Limits::downlevel_defaults()` is enough.
#[derive(Clone)]
pub struct Recorder {
    pipelines: Arc<Pipelines>,
}

impl Recorder {
    /// A recorder for this device, whose error handler and device-lost callback are left alone.
    ///
    /// # Errors
    /// [`Error::CannotBind`] if the device's limits leave no room for a compute shader.
    pub fn new(device: &wgpu::Device) -> Result<Self> {
        Ok(Self { pipelines: Arc::new(Pipelines::new(device)?) })
    }

    /// Plans `operation` from `source` to `destination`, which must have the size of the result.
    ///
    /// The two may differ in sample type and layout. Alpha is dropped or filled in as opaque, and one channel is
    /// repeated into three. An sRGB source is filtered in linear light. Values keep their encoding, except that a
    /// float texture opposite an sRGB one holds linear light. R and RG textures have no alpha. A video frame is
    /// written as [`Resampler::run_to_frame`](crate::Resampler::run_to_frame) writes one.
    ///
    /// # Errors
    /// Those of [`Operation::output_size`]; [`Error::UnsupportedFormat`], [`Error::MissingUsage`],
    /// [`Error::DestinationMismatch`], [`Error::BufferTooShort`] and [`Error::CannotBind`], each saying what to
    /// change; and [`Error::GpuOutOfMemory`] or [`Error::GpuFailed`] from the device.
    pub fn prepare(&self, source: &GpuImage, operation: &impl Operation, destination: &GpuImage) -> Result<Prepared> {
        let images = JobImages::new(Some(source), destination, None, self.pipelines.is_opengl)?;
        let request = operation.request();
        let tasks = compose(&self.pipelines, |composer| match images.destination.frame_format() {
            Some(format) => add_frame(composer, &request, &images, format),
            None => {
                let plan = plan_between(&request, &images.source, images.target())?;
                composer.add_job(&plan, &images, &mut steps_for_tile)
            }
        })?;
        let takes_matrix = match &request {
            Request::Warp(warp) => matches!(warp.transform, Transform::Rotation(_) | Transform::Matrix(_)),
            Request::Resize(_) => false,
        };
        Prepared::new(&self.pipelines, images, tasks, takes_matrix.then_some(request), 1)
    }

    /// As [`prepare`](Self::prepare), for a warp whose map or boxes lie on the device. A map has the size of
    /// `destination`. For boxes and matrices, `destination` is the first picture of a batch in a buffer, and one for each
    /// further crop follows it.
    ///
    /// # Errors
    /// As [`prepare`](Self::prepare).
    pub fn prepare_warp(&self, source: &GpuImage, warp: &GpuWarp, destination: &GpuImage) -> Result<Prepared> {
        let images = JobImages::new(Some(source), destination, Some(&warp.geometry), self.pipelines.is_opengl)?;
        let tasks = compose(&self.pipelines, |composer| live::add_warp(composer, warp, &images))?;
        Prepared::new(&self.pipelines, images, tasks, None, warp.count())
    }

    /// Fills every mip level of every layer of `texture` from its first. The faces of a cube map are filtered one by
    /// one. An sRGB texture is filtered in linear light.
    ///
    /// The texture needs `TEXTURE_BINDING`, and a usage that a destination needs. With `STORAGE_BINDING`,
    /// [`Method::Area`](crate::Method::Area) makes four levels in one dispatch wherever the sides halve exactly.
    ///
    /// # Errors
    /// As [`prepare`](Self::prepare) and [`Resampler::mipmaps`](crate::Resampler::mipmaps).
    pub fn prepare_mipmaps(&self, texture: &wgpu::Texture, mipmaps: &Mipmaps) -> Result<Prepared> {
        let images = JobImages::new(None, &GpuImage::texture(texture), None, self.pipelines.is_opengl)?;
        let top = images.target();
        let tasks = compose(&self.pipelines, |composer| mipmaps::add_chain(composer, texture, top, mipmaps))?;
        Prepared::new(&self.pipelines, images, tasks, None, 1)
    }

    /// Waits until the device has validated all that was prepared for it. Only a browser does so after the call that
    /// prepares, so elsewhere this returns `Ok` at once. [`Gpu::read_async`](crate::gpu::Gpu::read_async) waits likewise.
    ///
    /// # Errors
    /// The first [`Error::GpuFailed`] or [`Error::GpuOutOfMemory`] that has not been reported yet.
    pub async fn check(&self) -> Result<()> {
        self.pipelines.check().await
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder").finish_non_exhaustive()
    }
}
