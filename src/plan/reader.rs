//! Fetches from a [`Source`] what each tile needs, in an order that the source allows.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::border::EdgeMapping;
use super::job::{Geometry, Plan};
use super::patch::Patch;
use super::sequence::{Sequence, read, read_all};
use crate::memory::zeroed;
use crate::pixels::Raw;
use crate::sync::lock;
use crate::{Access, Error, Rect, Result, Source};

/// A tile is halved while it needs more of the source than this. Smaller ones would read more pixels twice.
const PATCH_BYTES: u64 = 8 << 20;
/// A source that is read in order moves on by about this much for each strip.
const ADVANCE_BYTES: u64 = 4 << 20;
/// A downscale is steep if one output row has more taps than this, and they span more bytes.
const STEEP_TAPS: usize = 64;
const STEEP_BYTES: u64 = 6 << 20;

/// Which backends a job goes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Division {
    Cpu,
    /// Every strip, for as long as it works.
    Gpu,
    /// Each takes the next strip when it is free.
    Shared,
}

pub(crate) struct Reader<'a> {
    source: &'a dyn Source,
    plan: &'a Plan,
    supply: Supply<'a>,
}

enum Supply<'a> {
    /// All rows and their stride: lent, or read beforehand because the job cannot take them in order.
    Memory(Cow<'a, [u8]>, usize),
    Random,
    InOrder(Mutex<(Sequence, Option<Kept>)>),
    /// What one strip reads of a source that is read in order.
    Strip(Arc<Patch<'static>>),
}

/// The patches of the strips that a GPU has taken on, by their first row, in case the CPU must redo them.
type Kept = BTreeMap<u32, Arc<Patch<'static>>>;

/// Whether a job cannot read a source as it goes. `wraps` says that the top of the output reads the bottom.
pub(crate) fn must_hold(access: Access, is_warp: bool, wraps: bool) -> bool {
    match access {
        Access::Random | Access::Tiles => false,
        Access::Strips | Access::Restartable => is_warp,
        Access::Forward => is_warp || wraps,
    }
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a dyn Source, plan: &'a Plan, division: Division) -> Result<Self> {
        let (height, row_bytes, access) = (plan.source.height, plan.source.row_bytes(), source.access());
        let (is_warp, wraps) =
            (matches!(plan.geometry, Geometry::Warp(_)), plan.borders()[1].mapping == EdgeMapping::Wrap);
        let mut reader = Self { source, plan, supply: Supply::Random };
        let is_in_order = match (access, division) {
            _ if is_warp => false,
            // Only the CPU sums rows as they pass. The GPU sums a long kernel in parts, one tile after another.
            (Access::Random, _) => {
                division == Division::Cpu && reader.is_steep() && reader.footprint_bytes(1) > PATCH_BYTES
            }
            (Access::Tiles | Access::Strips, Division::Gpu) => {
                !reader.is_steep() || reader.footprint_bytes(plan.region.width) < 4 * PATCH_BYTES
            }
            _ => true,
        };
        if let Some((bytes, stride)) = source.lend() {
            let needed = u128::from(height - 1) * stride.max(row_bytes) as u128 + row_bytes as u128;
            if stride < row_bytes {
                return Err(Error::invalid("stride", stride, format!("a row has {row_bytes} bytes")));
            } else if needed > bytes.len() as u128 {
                return Err(Error::BufferTooShort { unit: "bytes", needed, actual: bytes.len() as u64 });
            }
            reader.supply = Supply::Memory(bytes[..needed as usize].into(), stride.min(needed as usize));
        } else if must_hold(access, is_warp, wraps) || division == Division::Shared && access != Access::Random {
            let mut bytes = zeroed(row_bytes.saturating_mul(height as usize))?;
            read_all(source, &mut bytes)?;
            reader.supply = Supply::Memory(bytes.into(), row_bytes);
        } else if is_in_order {
            reader.supply =
                Supply::InOrder((Sequence::default(), (division == Division::Gpu).then(BTreeMap::new)).into());
        }
        Ok(reader)
    }

    pub fn is_in_memory(&self) -> bool {
        matches!(self.supply, Supply::Memory(..))
    }

    /// Whether strips must be asked for from the top down, and can read nothing but what they span.
    pub fn is_in_order(&self) -> bool {
        matches!(self.supply, Supply::InOrder(_) | Supply::Strip(_))
    }

    /// Whether the rows under one output row are too many to hold.
    pub fn is_steep(&self) -> bool {
        let has_many_taps = matches!(&self.plan.geometry, Geometry::Resize(resize) if resize.axes[1].taps > STEEP_TAPS);
        has_many_taps && self.footprint_bytes(self.plan.region.width) > STEEP_BYTES
    }

    /// What this many pixels of one output row read. A source that cannot skip columns adds the others.
    fn footprint_bytes(&self, width: u32) -> u64 {
        let [columns, rows] = self.needed(&self.plan.spans(Rect { width, height: 1, ..self.plan.region }));
        (if self.source.access().can_skip() { columns } else { self.plan.source.width.into() } * rows)
            .saturating_mul(self.plan.source.pixel_bytes() as u64)
    }

    /// How many columns and rows of the picture `spans` read.
    fn needed(&self, spans: &[Range<i64>; 2]) -> [u64; 2] {
        [0, 1].map(|axis| self.plan.borders()[axis].needed(&spans[axis])).map(|it| (it.end - it.start) as u64)
    }

    /// By how many of its rows a source that is read in order should move on at a time.
    pub fn advance(&self) -> u32 {
        (ADVANCE_BYTES / self.plan.source.row_bytes() as u64).max(1) as u32
    }

    /// The height of a strip that moves on by that much, and by no fewer rows than it shares with the next.
    pub fn strip_rows(&self) -> u32 {
        let Geometry::Resize(resize) = &self.plan.geometry else { return u32::MAX };
        let shared = if self.is_steep() { 0 } else { resize.axes[1].taps as u32 };
        ((f64::from(self.advance().max(shared)) / resize.axes[1].step()) as u32).max(1)
    }

    /// The reader for one strip. A source that is read in order is read now.
    pub fn strip(&self, rect: Rect) -> Result<Reader<'_>> {
        let supply = match &self.supply {
            Supply::Memory(bytes, stride) => Supply::Memory(Cow::Borrowed(bytes), *stride),
            Supply::Random => Supply::Random,
            Supply::Strip(patch) => Supply::Strip(patch.clone()),
            Supply::InOrder(state) => {
                let ((sequence, kept), [_, rows]) = (&mut *lock(state), self.plan.padded_spans(rect));
                let patch = kept.as_ref().and_then(|kept| kept.get(&rect.y).cloned());
                let patch = patch.map_or_else(|| sequence.patch(self.source, self.plan, rows), Ok)?;
                kept.as_mut().map(|kept| kept.insert(rect.y, patch.clone()));
                Supply::Strip(patch)
            }
        };
        Ok(Reader { supply, source: self.source, plan: self.plan })
    }

    /// Says that a strip of a job on the GPU is finished.
    pub fn release(&self, rect: Rect) {
        if let Supply::InOrder(state) = &self.supply {
            lock(state).1.as_mut().map(|kept| kept.remove(&rect.y));
        }
    }

    /// The next rows of a source that is read in order, in all columns that the job reads.
    pub fn rows(&self, rows: Range<i64>) -> Result<Arc<Patch<'static>>> {
        let Supply::InOrder(state) = &self.supply else {
            unreachable!("only a source that is read in order has next rows")
        };
        lock(state).0.patch(self.source, self.plan, rows)
    }

    /// Calls `work` for tiles of `rect`, each with a patch that holds what it reads.
    pub fn for_each_tile(&self, rect: Rect, mut work: impl FnMut(Rect, &Patch<'_>) -> Result<()>) -> Result<()> {
        let (is_warp, has_groups) =
            (matches!(self.plan.geometry, Geometry::Warp(_)), !self.plan.parts[0].groups.is_empty());
        if !matches!(self.supply, Supply::Random) && !has_groups {
            let all = self.plan.source.size().map(|len| 0..len.into());
            return work(rect, &self.patch(&all)?);
        }
        let mut tiles = vec![rect];
        while let Some(tile) = tiles.pop() {
            // A long tile at a slant would read a square for the sake of its diagonal.
            let is_too_long = is_warp && tile.width > (4 * tile.height).max(64);
            let fits = |spans: &[Range<i64>; 2]| {
                let pixels = self.needed(spans).iter().product::<u64>().max(if has_groups { tile.area() } else { 0 });
                pixels <= PATCH_BYTES / self.plan.source.pixel_bytes() as u64 || tile.area() == 1
            };
            if let Some(spans) = (!is_too_long).then(|| self.plan.padded_spans(tile)).filter(fits) {
                work(tile, &self.patch(&spans)?)?;
                continue;
            }
            // A resize keeps whole rows for as long as it can, since they share one horizontal table.
            let prefers_rows = !is_warp || tile.height >= tile.width;
            tiles.extend(tile.halves(usize::from(prefers_rows && tile.height > 1)).into_iter().rev());
        }
        Ok(())
    }

    /// A patch that holds at least what `spans` read.
    pub fn patch(&self, spans: &[Range<i64>; 2]) -> Result<Patch<'_>> {
        let (borders, layout) = (self.plan.borders(), self.plan.source);
        match &self.supply {
            Supply::Memory(bytes, stride) => Ok(Patch::whole(Raw { bytes, layout, stride: *stride }, borders)),
            Supply::Random => {
                Patch::read(borders, spans, layout.format, Vec::new(), |rect, bytes| read(self.source, rect, bytes))
            }
            Supply::Strip(patch) => patch.select(None, 0, spans),
            Supply::InOrder(_) => unreachable!("a source that is read in order is read by strip"),
        }
    }
}
