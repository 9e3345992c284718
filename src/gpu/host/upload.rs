//! Windows of the source in storage textures. One that is there already is not uploaded again.

use std::ops::Range;

use super::gpu::Gpu;
use crate::Result;
use crate::gpu::commands::StepSource;
use crate::gpu::device::{LABEL, LruCache};
use crate::gpu::passes::Addressing;
use crate::gpu::shader::{Bindable, Binding, BindingKind, StoredFormat};
use crate::memory::zeroed;
use crate::plan::{Plan, PlanKind};
use crate::source::{Patch, PatchReader};

/// A resize's window is extended downward to about this size, so that the strips below find their rows in it.
const EXTENDED_BYTES: i64 = 1 << 20;

#[derive(Clone)]
pub(super) struct UploadedWindow {
    binding: Binding,
    /// The source indices that it holds, with the edge rule applied.
    window: [Range<i64>; 2],
    group: Option<[usize; 4]>,
}

impl UploadedWindow {
    pub fn source(self, plan: &Plan, addressing: Addressing) -> StepSource<'_> {
        StepSource { plan, planes: vec![self.binding], group: self.group, yuv: None, window: self.window, addressing }
    }
}

pub(super) struct Uploads {
    kept: LruCache<UploadedWindow>,
    pub bytes: u64,
}

/// The part of the source that was read last, which the next group of channels needs too.
pub(super) type LastPatch<'a> = Option<([Range<i64>; 2], Patch<'a>)>;

impl Uploads {
    pub fn new() -> Self {
        Self { kept: LruCache::new(), bytes: 0 }
    }

    /// A texture that holds at least `read`.
    pub fn get<'a>(
        &mut self,
        gpu: &Gpu,
        plan: &Plan,
        reader: &'a PatchReader<'_>,
        last: &mut LastPatch<'a>,
        read: &[Range<i64>; 2],
        group: Option<[usize; 4]>,
    ) -> Result<UploadedWindow> {
        if let Some(found) = self.kept.find(|kept| kept.group == group && holds(&kept.window, read)) {
            return Ok(found);
        }
        let (colour, mut window, columns) = (&plan.colour, read.clone(), read[0].end - read[0].start);
        if let PlanKind::Resize(resize) = &plan.kind
            && reader.has_all_rows()
        {
            let rows = (EXTENDED_BYTES / columns / plan.source.pixel_bytes() as i64)
                .min(gpu.pipelines().limits.max_texture_dimension_2d.into());
            window[1].end = read[1].end.max((read[1].start + rows).min(resize.axes[1].span(plan.region.rows()).end));
        }
        let (_, patch) = match last.take().filter(|(held, _)| *held == window) {
            Some(kept) => last.insert(kept),
            None => last.insert((window.clone(), reader.patch(&window)?)),
        };
        let (patch, background) = (patch.select(group, colour.channels, &window)?, colour.background_bytes(group));
        let row_bytes = columns as usize * colour.source_pixel_bytes();
        let size = wgpu::Extent3d {
            width: row_bytes.div_ceil(4) as u32,
            height: (window[1].end - window[1].start) as u32,
            depth_or_array_layers: 1,
        };
        let mut bytes = zeroed(4 * size.width as usize * size.height as usize)?;
        for (y, row) in window[1].clone().zip(bytes.chunks_exact_mut(4 * size.width as usize)) {
            patch.window(&background).copy_row(window[0].start, y, &mut row[..row_bytes]);
        }
        let view = Bindable::View(storage_texture(gpu, size, &bytes).create_view(&Default::default()));
        let uploaded = UploadedWindow {
            binding: Binding::new(BindingKind::Uploaded, view, StoredFormat::plain(colour.channels, colour.source)),
            window,
            group,
        };
        self.bytes += bytes.len() as u64;
        self.kept.insert(uploaded.clone(), bytes.len() as u64);
        Ok(uploaded)
    }
}

pub(super) fn holds(window: &[Range<i64>; 2], read: &[Range<i64>; 2]) -> bool {
    (0..2).all(|axis| window[axis].start <= read[axis].start && read[axis].end <= window[axis].end)
}

fn storage_texture(gpu: &Gpu, size: wgpu::Extent3d, bytes: &[u8]) -> wgpu::Texture {
    let texture = gpu.device().create_texture(&wgpu::TextureDescriptor {
        label: LABEL,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::R32Uint,
        usage: wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
    });
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * size.width), ..Default::default() };
    gpu.queue().write_texture(texture.as_image_copy(), bytes, layout, size);
    texture
}
