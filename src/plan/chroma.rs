//! The geometry of a video frame's chroma, which follows from that of its luma and from where the chroma samples lie.

use std::sync::Arc;

use super::framing::AxisPositions;
use super::geometry::{Geometry, Positions};
use super::mapping::Mapping;
use super::ratio::Ratio;
use crate::{Image, Rect, Result, Yuv};

impl Geometry {
    /// Where the chroma samples of a frame read, if its luma samples read here. They read the chroma of a frame that is
    /// coded as `from`, or without one the picture that the luma reads.
    pub(super) fn for_chroma(&self, from: Option<Yuv>, to: Yuv) -> Result<Self> {
        let Rect { x, y, width, height } = self.region;
        // The frame is the region, so its chroma counts from that corner.
        let first_site =
            [(0, x), (1, y)].map(|(axis, start)| f64::from(start % 2) + f64::from(to.chroma_origin()[axis]));
        let source_origin = from.map(|from| from.chroma_origin().map(f64::from));
        let region = Rect::new(x / 2, y / 2, width.div_ceil(2), height.div_ceil(2));
        let positions = match &self.positions {
            Positions::Resize(axes) => Positions::Resize(
                [0, 1].map(|axis| chroma_axis(&axes[axis], first_site[axis], source_origin.map(|origin| origin[axis]))),
            ),
            Positions::Warp { mapping, is_crop } => {
                let mapping = match mapping {
                    Mapping::Matrix(matrix) => Mapping::Matrix(chroma_matrix(matrix, first_site, source_origin)),
                    Mapping::Map(map) => Mapping::Map(Arc::new(chroma_map(map, first_site, source_origin)?)),
                };
                Positions::Warp { mapping, is_crop: *is_crop }
            }
        };
        let source_size = self.source_size.map(|side| if from.is_some() { side.div_ceil(2) } else { side });
        Ok(Self { source_size, region, positions })
    }
}

/// Chroma sample `i` of the output lies at luma pixel `first_site + 2·i`, and the source's first at `source_origin`.
fn chroma_axis(luma: &AxisPositions, first_site: f64, source_origin: Option<f64>) -> AxisPositions {
    let exact = |halves: f64| Ratio::from_decimal(halves, 1);
    // A sample shows the picture if its site lies in it or on its edge.
    let sample_at = |edge: u32| (Ratio::from(edge) - Ratio::HALF - exact(first_site)) * Ratio::HALF;
    let start = sample_at(luma.placed.start).ceil().max(0) as u32;
    let placed = start..(sample_at(luma.placed.end).floor() + 1) as u32;
    let first = luma.first + luma.step * (exact(first_site) + (2 * start).into() - luma.placed.start.into());
    match source_origin {
        Some(origin) => AxisPositions { first: (first - exact(origin)) * Ratio::HALF, placed, opencv: None, ..*luma },
        None => AxisPositions { first, step: luma.step * 2.into(), placed, opencv: None, ..*luma },
    }
}

fn chroma_matrix(luma: &[[f64; 3]; 3], [x, y]: [f64; 2], source_origin: Option<[f64; 2]>) -> [[f64; 3]; 3] {
    let mut rows = luma.map(|[per_x, per_y, constant]| [2.0 * per_x, 2.0 * per_y, per_x * x + per_y * y + constant]);
    for (axis, origin) in source_origin.into_iter().flatten().enumerate() {
        rows[axis] = [0, 1, 2].map(|column| (rows[axis][column] - origin * rows[2][column]) / 2.0);
    }
    rows
}

/// A site between two entries of the map takes their mean.
fn chroma_map(luma: &Image<f32>, first_site: [f64; 2], source_origin: Option<[f64; 2]>) -> Result<Image<f32>> {
    let size = [luma.width(), luma.height()];
    let neighbours = |axis: usize, sample: usize| {
        let site = first_site[axis] + 2.0 * sample as f64;
        [site.floor(), site.ceil()].map(|pixel| (pixel as usize).min(size[axis] as usize - 1))
    };
    let mut chroma = Image::new(size[0].div_ceil(2), size[1].div_ceil(2), 2)?;
    let width = chroma.width() as usize;
    for (index, entry) in chroma.as_mut_slice().chunks_exact_mut(2).enumerate() {
        let (columns, rows) = (neighbours(0, index % width), neighbours(1, index / width));
        for (axis, position) in entry.iter_mut().enumerate() {
            let at = |x: usize, y: usize| f64::from(luma.as_slice()[2 * (y * size[0] as usize + x) + axis]);
            let mean = rows.iter().map(|&y| at(columns[0], y) + at(columns[1], y)).sum::<f64>() / 4.0;
            *position = source_origin.map_or(mean, |origin| (mean - origin[axis]) / 2.0) as f32;
        }
    }
    Ok(chroma)
}
