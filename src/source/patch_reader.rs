//! Gives a backend the patch of the source that each tile reads, in any order.

use std::ops::Range;
use std::sync::Arc;

use super::patch::Patch;
use super::read::{lent_rows, read_rect, read_whole};
use crate::pixels::Raw;
use crate::plan::Plan;
use crate::{Rect, Result, Source};

#[derive(Clone)]
pub(crate) struct PatchReader<'a> {
    plan: &'a Plan,
    pixels: PatchSource<'a>,
}

#[derive(Clone)]
enum PatchSource<'a> {
    Lent(Raw<'a>),
    /// All rows, without padding.
    Held(Arc<Vec<u8>>),
    /// Each patch is read when it is asked for.
    Random(&'a dyn Source),
    /// Some rows of a source that is read in order.
    Rows(Arc<Patch<'static>>),
}

impl<'a> PatchReader<'a> {
    /// A tile is halved while it needs more of the source than this. Smaller ones would read more pixels twice.
    pub const PATCH_BYTES: u64 = 8 << 20;

    /// Uses a source's own memory if it lends that, and else asks it for each patch.
    pub fn new(source: &'a dyn Source, plan: &'a Plan) -> Result<Self> {
        Ok(Self { plan, pixels: lent_rows(source)?.map_or(PatchSource::Random(source), PatchSource::Lent) })
    }

    /// Reads all of the source now.
    pub fn holding(source: &dyn Source, plan: &'a Plan) -> Result<Self> {
        Ok(Self { plan, pixels: PatchSource::Held(read_whole(source, plan.source)?.into()) })
    }

    /// Serves only tiles that read nothing outside `rows`.
    pub fn within(rows: Arc<Patch<'static>>, plan: &'a Plan) -> Self {
        Self { plan, pixels: PatchSource::Rows(rows) }
    }

    /// Whether all of the source is in memory.
    pub fn is_in_memory(&self) -> bool {
        matches!(self.pixels, PatchSource::Lent(_) | PatchSource::Held(_))
    }

    /// Whether it can give rows other than those of the strip at hand.
    pub fn has_all_rows(&self) -> bool {
        !matches!(self.pixels, PatchSource::Rows(_))
    }

    /// A patch that holds at least what `spans` read.
    pub fn patch(&self, spans: &[Range<i64>; 2]) -> Result<Patch<'_>> {
        let (borders, layout) = (self.plan.borders(), self.plan.source);
        match &self.pixels {
            PatchSource::Lent(raw) => Ok(Patch::whole(*raw, borders)),
            PatchSource::Held(bytes) => Ok(Patch::whole(Raw { bytes, layout, stride: layout.row_bytes() }, borders)),
            PatchSource::Random(source) => {
                Patch::read(borders, spans, layout.format, Vec::new(), |rect, bytes| read_rect(*source, rect, bytes))
            }
            PatchSource::Rows(patch) => Ok(patch.borrowed()),
        }
    }

    /// Calls `work` for tiles of `rect`, each with a patch that holds what it reads.
    pub fn for_each_tile(&self, rect: Rect, mut work: impl FnMut(Rect, &Patch<'_>) -> Result<()>) -> Result<()> {
        // Where nothing is copied, a tile may be of any size.
        if !matches!(self.pixels, PatchSource::Random(_)) && !self.has_groups() {
            let all = self.plan.source.size().map(|len| 0..len.into());
            return work(rect, &self.patch(&all)?);
        }
        let mut tiles = vec![rect];
        while let Some(tile) = tiles.pop() {
            if let Some(spans) = self.spans_if_small(tile) {
                work(tile, &self.patch(&spans)?)?;
                continue;
            }
            // A resize keeps whole rows for as long as it can, since they share one horizontal table.
            let prefers_rows = !self.plan.is_warp() || tile.height >= tile.width;
            let axis = usize::from(prefers_rows && tile.height > 1);
            tiles.extend(tile.halves(axis).into_iter().rev());
        }
        Ok(())
    }

    /// Each group of channels is copied out of the patch, and its result is copied into the tile.
    fn has_groups(&self) -> bool {
        !self.plan.colour_passes[0].groups.is_empty()
    }

    /// What a tile reads, unless it should be halved.
    fn spans_if_small(&self, tile: Rect) -> Option<[Range<i64>; 2]> {
        // A long tile at a slant would read a square for the sake of its diagonal.
        if self.plan.is_warp() && tile.width > (4 * tile.height).max(64) {
            return None;
        }
        let spans = self.plan.padded_spans(tile);
        let [columns, rows] = self.plan.held_size(&spans);
        let pixels = (columns * rows).max(if self.has_groups() { tile.area() } else { 0 });
        let fits = pixels <= Self::PATCH_BYTES / self.plan.source.pixel_bytes() as u64;
        (fits || tile.area() == 1).then_some(spans)
    }
}
