//! Brings a caller's texture or buffer to the host.

use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use super::gpu::Gpu;
use crate::gpu::device::{LABEL, buffer, copy_stride, device_lost, wait, when_done, with_error_scopes};
use crate::gpu::image::{GpuImage, Place, ValidatedImage};
use crate::gpu::shader::StoredFormat;
use crate::sync::{IN_BROWSER, StopSignal, block_on, lock};
use crate::{Error, Image, Rect, Result, Sample};

/// A strip is read through a buffer of about this size.
const STRIP_BYTES: u64 = 16 << 20;

impl Gpu {
    /// Reads an image after all work submitted so far. BGRA arrives as RGBA, planes interleaved, and half floats and the
    /// two packed formats as `f32`; sRGB bytes and the channels of a tensor arrive as they are stored. Of a video frame,
    /// read each plane.
    ///
    /// # Errors
    /// [`Error::MissingUsage`] without `COPY_SRC`; [`Error::InvalidValue`] if `T` is not the image's sample type;
    /// [`Error::GpuFailed`] or [`Error::GpuOutOfMemory`] from the device; in a browser, [`Error::CannotBlock`].
    pub fn read<T: Sample>(&self, image: &GpuImage) -> Result<Image<T>> {
        block_on(self.read_async(image), "Gpu::read_async")
    }

    /// [`read`](Self::read), without blocking. The device is polled for you.
    ///
    /// # Errors
    /// As [`read`](Self::read), and in a browser what [`Recorder::check`](crate::gpu::Recorder::check) would report.
    pub async fn read_async<T: Sample>(&self, image: &GpuImage) -> Result<Image<T>> {
        let validated @ ValidatedImage { layout, format, place, .. } = &image.validate_plane()?;
        let (can_be_copied, planes, stride) = match place {
            Place::Texture(place) => (
                place.texture.usage().contains(wgpu::TextureUsages::COPY_SRC),
                1,
                copy_stride(layout.width * format.pixel_bytes()).into(),
            ),
            Place::Buffer(place) => {
                (place.buffer.usage().contains(wgpu::BufferUsages::COPY_SRC), place.planes as usize, place.stride)
            }
        };
        if !can_be_copied {
            return Err(Error::MissingUsage { role: "image to be read", needed: "COPY_SRC" });
        }
        if format.sample != T::TYPE {
            return Err(Error::invalid(
                "sample type",
                format!("{:?}", T::TYPE),
                format!("the image holds {:?}", format.sample),
            ));
        }
        let mut result = Image::<T>::new(layout.width, layout.height, format.channels)?;
        let whole = Rect::new(0, 0, layout.width, layout.height);
        let rows = (STRIP_BYTES.min(self.pipelines().limits.max_buffer_size / 2) / stride).max(1) as u32;
        for index in 0..layout.height.div_ceil(rows) {
            for plane in 0..planes {
                let strip = whole.strip(index, rows);
                let (readback, start) =
                    with_error_scopes(self.device(), || Ok(self.copy_strip(validated, strip, plane as u64, stride)))?;
                let mapped = self.map(&readback).await;
                // A late error names the cause of a failure to map.
                self.pipelines().check().await.and(mapped)?;
                let bytes = readback.get_mapped_range(..).map_err(device_lost)?;
                let to = result
                    .as_mut_slice()
                    .chunks_exact_mut(layout.row_samples())
                    .skip(strip.y as usize)
                    .take(strip.height as usize);
                for (to, from) in to.zip(bytes[start..].chunks(stride as usize)) {
                    copy_samples(from, *format, to[plane..].iter_mut().step_by(planes));
                }
            }
        }
        if format.is_bgra {
            result.as_mut_slice().chunks_exact_mut(4).for_each(|pixel| pixel.swap(0, 2));
        }
        Ok(result)
    }

    /// A buffer that will hold the strip, and where in it the strip starts.
    fn copy_strip(&self, image: &ValidatedImage, strip: Rect, plane: u64, stride: u64) -> (wgpu::Buffer, usize) {
        let readback = |size| buffer(self.device(), size, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
        let mut encoder = self.device().create_command_encoder(&wgpu::CommandEncoderDescriptor { label: LABEL });
        let result = match &image.place {
            Place::Texture(place) => {
                let buffer = readback(stride * u64::from(strip.height));
                let layout =
                    wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(stride as u32), rows_per_image: None };
                encoder.copy_texture_to_buffer(
                    place.at_row(strip.y),
                    wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
                    wgpu::Extent3d { width: strip.width, height: strip.height, depth_or_array_layers: 1 },
                );
                (buffer, 0)
            }
            Place::Buffer(place) => {
                let mut rows = place.cut(strip);
                (rows.offset, rows.planes) = (rows.offset + plane * rows.plane, 1);
                let start = rows.offset & !3;
                let buffer = readback(rows.end() - start);
                encoder.copy_buffer_to_buffer(&place.buffer, start, &buffer, 0, buffer.size());
                (buffer, (rows.offset - start) as usize)
            }
        };
        self.queue().submit([encoder.finish()]);
        result
    }

    async fn map(&self, buffer: &wgpu::Buffer) -> Result<()> {
        let state = Arc::new(Mutex::new((None::<Result<()>>, None::<Waker>)));
        let settle = {
            let state = state.clone();
            move |result| {
                let mut state = lock(&state);
                state.0.get_or_insert(result);
                state.1.take().into_iter().for_each(Waker::wake);
            }
        };
        let (on_mapped, device, done) = (settle.clone(), self.device().clone(), when_done(self.queue()));
        with_error_scopes(&device, || {
            buffer.map_async(wgpu::MapMode::Read, .., move |result| on_mapped(result.map_err(device_lost)));
            Ok(())
        })?;
        // A browser polls by itself. Elsewhere someone must wait, and it may not be the caller's executor.
        if !IN_BROWSER {
            std::thread::Builder::new()
                .spawn(move || {
                    with_error_scopes(&device, || wait(&device, &done, &StopSignal::default()))
                        .unwrap_or_else(|error| settle(Err(error)))
                })
                .map_err(Error::gpu_failed)?;
        }
        std::future::poll_fn(|context| {
            let mut state = lock(&state);
            state.1 = Some(context.waker().clone());
            state.0.take().map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// Half floats and packed samples are widened on the way.
fn copy_samples<'a, T: Sample>(from: &[u8], format: StoredFormat, to: impl Iterator<Item = &'a mut T>) {
    if let Some(packing) = format.packing {
        let values = from.as_chunks().0.iter().flat_map(|&word| packing.unpack(u32::from_le_bytes(word)));
        return to.zip(values).for_each(|(to, value)| *to = bytemuck::cast(value));
    }
    for (to, from) in to.zip(from.chunks_exact(format.sample_bytes)) {
        *to = match *from {
            [low, high] if format.is_float() => bytemuck::cast(half::f16::from_le_bytes([low, high]).to_f32()),
            _ => bytemuck::pod_read_unaligned(from),
        };
    }
}
