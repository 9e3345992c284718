//! The calls of a source itself.

use crate::memory::zeroed;
use crate::pixels::{Layout, Raw, strided_len};
use crate::{Error, Rect, Result, Source};

/// A source that is held is asked for this much at a time, so that it can show progress.
const PROGRESS_BYTES: usize = 16 << 20;

/// The memory that a source lends, if it does.
pub(super) fn lent_rows(source: &dyn Source) -> Result<Option<Raw<'_>>> {
    let Some((bytes, stride)) = source.lend() else { return Ok(None) };
    let layout = Layout::of(source)?;
    let bytes = &bytes[..strided_len(layout.height, [layout.row_bytes(), stride, bytes.len()], "bytes")?];
    Ok(Some(Raw { bytes, layout, stride: stride.min(bytes.len()) }))
}

pub(crate) fn read_rect(source: &dyn Source, rect: Rect, bytes: &mut [u8]) -> Result<()> {
    if let Some(rows) = lent_rows(source)? {
        return rows.read(rect, bytes);
    }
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

pub(crate) fn read_whole(source: &dyn Source, layout: Layout) -> Result<Vec<u8>> {
    let mut bytes = zeroed(layout.row_bytes().saturating_mul(layout.height as usize))?;
    let whole = Rect::new(0, 0, layout.width, layout.height);
    let rows = (PROGRESS_BYTES / layout.row_bytes()).max(1);
    for (index, strip) in (0..).zip(bytes.chunks_mut(rows * layout.row_bytes())) {
        read_rect(source, whole.strip(index, rows as u32), strip)?;
    }
    Ok(bytes)
}
