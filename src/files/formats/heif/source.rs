//! An item as a source. Each rectangle's chroma is upsampled, and its colour converted, as it is read.

use std::sync::Arc;

use oxideav_heif::{Chroma, HeifFrame, ImageNode};

use super::compose::{ItemComposer, with_alpha};
use super::matrix::Matrix;
use super::planes::{ItemPlanes, MARGIN, shifts};
use crate::cpu::simd::{Instructions, Simd, with_simd};
use crate::files::decode::{Streamed, Threads};
use crate::files::error::Result;
use crate::sync::for_each_on_threads;
use crate::{Access, PixelFormat, Rect, SampleType, Source, SourceResult};

/// The planes of about this many pixels are copied at a time, and a thread converts this many at a time.
const STRIP_PIXELS: u32 = 1 << 22;
const TASK_PIXELS: u32 = 1 << 18;

pub(super) struct ItemSource {
    pub planes: ItemPlanes,
    alpha: Option<ItemPlanes>,
    format: PixelFormat,
    matrix: Matrix,
    instructions: Instructions,
    threads: usize,
}

impl ItemSource {
    /// Before the item's own crop and turn.
    pub fn open(composer: &Arc<ItemComposer>, node: &ImageNode, threads: &Threads) -> Result<Self> {
        let open = |node| ItemPlanes::open(composer, node, threads);
        let (planes, alpha) = match &node.alpha {
            // Such an alpha is stretched over the picture, which takes all of both.
            Some(alpha) if alpha.reconstructed_size()? != node.reconstructed_size()? => {
                (ItemPlanes::whole(composer.decode_with_alpha(node, threads.count())?), None)
            }
            alpha => (open(node)?, alpha.as_deref().map(open).transpose()?),
        };
        let (is_grey, bits) = (planes.format.chroma == Chroma::Mono, planes.format.bit_depth);
        let channels = if is_grey { 1 } else { 3 } + usize::from(planes.format.has_alpha || alpha.is_some());
        let format = PixelFormat::conventional(if bits > 8 { SampleType::U16 } else { SampleType::U8 }, channels);
        let matrix = Matrix::new(&planes.colour, bits, is_grey, format.sample.full_scale().into())?;
        Ok(Self {
            planes,
            alpha,
            format,
            matrix,
            instructions: Instructions::best().narrower(),
            threads: threads.count(),
        })
    }

    /// The planes of `rect` and of what surrounds it, and its corner in them.
    fn frame_around(&self, rect: Rect) -> Result<(HeifFrame, [u32; 2])> {
        let [x, y] = [rect.x, rect.y].map(|start| start.saturating_sub(MARGIN / 2) & !1);
        let [right, bottom] =
            [0, 1].map(|axis| ([rect.x, rect.y][axis] + rect.size()[axis] + MARGIN / 2).min(self.planes.size[axis]));
        let around = Rect::new(x, y, right - x, bottom - y);
        let mut frame = self.planes.read(around)?;
        if let Some(alpha) = &self.alpha {
            frame = with_alpha(&frame, alpha.read(around)?, &alpha.colour)?;
        }
        Ok((frame, [rect.x - x, rect.y - y]))
    }

    /// `rect` lies in `frame`.
    #[inline(always)]
    fn convert(&self, frame: &HeifFrame, rect: Rect, bytes: &mut [u8]) {
        let (mut rows, mut sums) = (vec![Vec::new(); frame.planes.len()], Vec::new());
        for (y, out) in rect.rows().zip(bytes.chunks_exact_mut(rect.width as usize * self.format.pixel_bytes())) {
            for (plane, row) in rows.iter_mut().enumerate() {
                upsample(frame, plane, y, &mut sums, row);
            }
            let rows: [&[f32]; 4] = std::array::from_fn(|plane| &rows[plane % rows.len()][rect.x as usize..]);
            match (self.format.channels, self.format.sample) {
                (1, SampleType::U8) => self.matrix.convert::<1, 1>(rows, out),
                (2, SampleType::U8) => self.matrix.convert::<2, 1>(rows, out),
                (3, SampleType::U8) => self.matrix.convert::<3, 1>(rows, out),
                (_, SampleType::U8) => self.matrix.convert::<4, 1>(rows, out),
                (1, _) => self.matrix.convert::<1, 2>(rows, out),
                (2, _) => self.matrix.convert::<2, 2>(rows, out),
                (3, _) => self.matrix.convert::<3, 2>(rows, out),
                _ => self.matrix.convert::<4, 2>(rows, out),
            }
        }
    }
}

/// A plane's level at each pixel of row `y`. Chroma is interpolated bilinearly and rounded, as libavif and libheif do it.
#[inline(always)]
fn upsample(frame: &HeifFrame, plane: usize, y: u32, sums: &mut Vec<i32>, levels: &mut Vec<f32>) {
    let ([horizontal, vertical], (width, height)) = (shifts(frame.format, plane), frame.plane_dims(plane));
    let far = match (vertical, y % 2) {
        (0, _) => y,
        (_, 0) => (y / 2).saturating_sub(1),
        _ => (y / 2 + 1).min(height - 1),
    };
    let (width, own) = (width as usize, &frame.planes[plane]);
    let [near, far] = [y >> vertical, far].map(|y| &own.data[y as usize * own.stride..]);
    // The first and the last are repeated.
    sums.resize(width + 2, 0);
    if frame.format.bit_depth > 8 {
        for (sum, (&near, &far)) in sums[1..=width].iter_mut().zip(near.as_chunks().0.iter().zip(far.as_chunks().0)) {
            *sum = 3 * i32::from(u16::from_le_bytes(near)) + i32::from(u16::from_le_bytes(far));
        }
    } else {
        for (sum, (&near, &far)) in sums[1..=width].iter_mut().zip(near.iter().zip(far)) {
            *sum = 3 * i32::from(near) + i32::from(far);
        }
    }
    [sums[0], sums[width + 1]] = [sums[1], sums[width]];
    levels.resize(width << horizontal, 0.0);
    if horizontal == 0 {
        for (level, sum) in levels.iter_mut().zip(&sums[1..]) {
            *level = (sum >> 2) as f32;
        }
    } else {
        let neighbours = sums.iter().zip(&sums[1..]).zip(&sums[2..]);
        for (pair, ((before, own), after)) in levels.as_chunks_mut().0.iter_mut().zip(neighbours) {
            *pair = [((3 * own + before + 8) >> 4) as f32, ((3 * own + after + 8) >> 4) as f32];
        }
    }
}

impl Source for ItemSource {
    fn size(&self) -> (u32, u32) {
        self.planes.size.into()
    }

    fn format(&self) -> PixelFormat {
        self.format
    }

    fn access(&self) -> Access {
        if self.planes.is_tiled() { Access::Tiles } else { Access::Random }
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let [strip_rows, task_rows] = [STRIP_PIXELS, TASK_PIXELS].map(|pixels| pixels.div_ceil(rect.width));
        let row_bytes = rect.width as usize * self.format.pixel_bytes();
        for (index, bytes) in (0..).zip(bytes.chunks_mut(strip_rows as usize * row_bytes)) {
            let strip = rect.strip(index, strip_rows);
            let (frame, [x, y]) = self.frame_around(strip)?;
            let tasks = bytes.chunks_mut(task_rows as usize * row_bytes).enumerate();
            for_each_on_threads(self.threads, tasks, |(index, bytes)| {
                let part = Rect { x, y, ..strip }.strip(index as u32, task_rows);
                with_simd!(self.instructions, simd => simd.vectorize(#[inline(always)] || self.convert(&frame, part, bytes)), else self.convert(&frame, part, bytes));
            });
        }
        Ok(())
    }
}

impl Streamed for ItemSource {}
