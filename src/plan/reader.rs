//! Fetches from a [`Source`] what each tile needs, in an order that the source allows.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use super::border::EdgeMapping;
use super::job::{Geometry, Plan};
use super::patch::Patch;
use crate::error::zeroed;
use crate::pixels::{Layout, Raw};
use crate::sync::lock;
use crate::{Access, Error, Rect, Result, Source};

/// A tile is halved while it needs more of the source than this. Smaller ones would read more pixels twice.
const PATCH_BYTES: u64 = 8 << 20;

pub(crate) struct Reader<'a> {
    source: &'a dyn Source,
    plan: &'a Plan,
    supply: Supply<'a>,
}

enum Supply<'a> {
    /// All rows and their stride: lent, or read beforehand because the job cannot take them in order.
    Memory(Cow<'a, [u8]>, usize),
    Random,
    Forward(Mutex<Rows>),
}

/// The rows of a forward source that may still be needed.
#[derive(Default)]
struct Rows {
    kept: BTreeMap<u32, Vec<u8>>,
    /// The row that the source hands over next.
    next: u32,
    /// Rows before this one are needed again only where the picture wraps.
    released: u32,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a dyn Source, plan: &'a Plan) -> Result<Self> {
        let Layout { width, height, .. } = plan.source;
        let (row_bytes, is_resize) = (plan.source.row_bytes(), matches!(plan.geometry, Geometry::Resize(_)));
        let supply = match (source.lend(), source.access()) {
            (Some((bytes, stride)), _) => {
                let needed = u128::from(height - 1) * stride.max(row_bytes) as u128 + row_bytes as u128;
                if stride < row_bytes {
                    return Err(Error::invalid("stride", stride, format!("a row has {row_bytes} bytes")));
                } else if needed > bytes.len() as u128 {
                    return Err(Error::BufferTooShort { unit: "bytes", needed, actual: bytes.len() as u64 });
                }
                Supply::Memory(bytes[..needed as usize].into(), stride.min(needed as usize))
            }
            (None, Access::Random) => Supply::Random,
            (None, access)
                if is_resize && (access == Access::Restartable || plan.borders()[1].mapping != EdgeMapping::Wrap) =>
            {
                Supply::Forward(Mutex::default())
            }
            (None, _) => {
                let mut bytes = zeroed(row_bytes.saturating_mul(height as usize))?;
                read(source, Rect::new(0, 0, width, height), &mut bytes)?;
                Supply::Memory(bytes.into(), row_bytes)
            }
        };
        let reader = Self { source, plan, supply };
        reader.release(plan.region.y);
        Ok(reader)
    }

    pub fn is_in_memory(&self) -> bool {
        matches!(self.supply, Supply::Memory(..))
    }

    /// Whether strips must be made in order, each followed by [`Self::release`].
    pub fn is_forward(&self) -> bool {
        matches!(self.supply, Supply::Forward(_))
    }

    /// Says that the output is finished above row `y`.
    pub fn release(&self, y: u32) {
        if let (Supply::Forward(rows), true) = (&self.supply, y < self.plan.region.rows().end) {
            let (first, mut rows) = (self.plan.spans(Rect { y, height: 1, ..self.plan.region })[1].start, lock(rows));
            let released = first.clamp(0, i64::from(self.plan.source.height) - 1) as u32;
            (rows.kept, rows.released) = (rows.kept.split_off(&released), released);
        }
    }

    /// How many rows of the output need about one patch of whole source rows.
    pub fn rows_per_patch(&self) -> u32 {
        let Geometry::Resize(resize) = &self.plan.geometry else { return u32::MAX };
        ((PATCH_BYTES as f64 / self.plan.source.row_bytes() as f64 / resize.axes[1].step()) as u32).max(1)
    }

    /// Calls `work` for tiles of `rect`, each with the spans that it reads and a patch that holds them.
    pub fn for_each_tile(
        &self,
        rect: Rect,
        mut work: impl FnMut(Rect, &[Range<i64>; 2], &Patch<'_>) -> Result<()>,
    ) -> Result<()> {
        if self.is_in_memory() && self.plan.colour.groups.is_empty() {
            let all = self.plan.source.size().map(|len| 0..len.into());
            return work(rect, &all, &self.patch(&all)?);
        }
        let mut tiles = vec![rect];
        while let Some(tile) = tiles.pop() {
            // The vector kernels take rows in pairs, so they may touch one more.
            let spans = self.plan.spans(tile).map(|span| span.start..span.end + 1);
            let [width, height] =
                [0, 1].map(|axis| self.plan.borders()[axis].needed(&spans[axis])).map(|it| (it.end - it.start) as u64);
            let pixels = (width * height).max(if self.plan.colour.groups.is_empty() { 0 } else { tile.area() });
            if pixels <= PATCH_BYTES / self.plan.source.pixel_bytes() as u64 || tile.area() == 1 {
                work(tile, &spans, &self.patch(&spans)?)?;
                continue;
            }
            // A resize keeps whole rows for as long as it can, since they share one horizontal table.
            let prefers_rows = matches!(self.plan.geometry, Geometry::Resize(_)) || tile.height >= tile.width;
            tiles.extend(tile.halves(usize::from(prefers_rows && tile.height > 1)).into_iter().rev());
        }
        Ok(())
    }

    /// A patch that holds at least what `spans` read.
    pub fn patch(&self, spans: &[Range<i64>; 2]) -> Result<Patch<'_>> {
        let (borders, layout) = (self.plan.borders(), self.plan.source);
        match &self.supply {
            Supply::Memory(bytes, stride) => Ok(Patch::whole(Raw { bytes, layout, stride: *stride }, borders)),
            Supply::Random => Patch::read(borders, spans, layout.format, |rect, bytes| read(self.source, rect, bytes)),
            Supply::Forward(rows) => Patch::read(borders, spans, layout.format, |rect, bytes| {
                self.read_forward(&mut lock(rows), rect, bytes)
            }),
        }
    }

    fn read_forward(&self, rows: &mut Rows, rect: Rect, bytes: &mut [u8]) -> Result<()> {
        let (layout, can_restart) = (self.plan.source, self.source.access() == Access::Restartable);
        let size = layout.pixel_bytes();
        for (y, to) in rect.rows().zip(bytes.chunks_exact_mut(rect.width as usize * size)) {
            while !rows.kept.contains_key(&y) {
                if y < rows.next {
                    assert!(can_restart, "row {y} was released too early");
                    rows.next = 0;
                }
                let mut row = zeroed(layout.row_bytes())?;
                read(self.source, Rect::new(0, rows.next, layout.width, 1), &mut row)?;
                // The way to the far end of a picture that wraps is not kept.
                if rows.next == y || rows.next >= rows.released && !can_restart {
                    rows.kept.insert(rows.next, row);
                }
                rows.next += 1;
            }
            to.copy_from_slice(&rows.kept[&y][rect.x as usize * size..][..to.len()]);
        }
        Ok(())
    }
}

fn read(source: &dyn Source, rect: Rect, bytes: &mut [u8]) -> Result<()> {
    let result = if bytes.as_ptr().align_offset(source.format().sample.bytes()) == 0 {
        source.read(rect, bytes)
    } else {
        // The usual allocators align every vector, but none has to.
        let mut words = zeroed::<u32>(bytes.len().div_ceil(4))?;
        let aligned = &mut bytemuck::cast_slice_mut(&mut words)[..bytes.len()];
        source.read(rect, aligned).map(|()| bytes.copy_from_slice(aligned))
    };
    result.map_err(|cause| Error::SourceFailed { cause: cause.into() })
}
