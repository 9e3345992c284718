//! The calls of a source itself.

use crate::memory::zeroed;
use crate::pixels::{Layout, Raw};
use crate::{Error, Rect, Result, Source};

/// A source that is held is asked for this much at a time, so that it can show progress.
const PROGRESS_BYTES: usize = 16 << 20;

/// The memory that a source lends, if it does.
pub(super) fn lent_rows(source: &dyn Source) -> Result<Option<Raw<'_>>> {
    let Some((bytes, stride)) = source.lend() else { return Ok(None) };
    let layout = Layout::new(source.size().0, source.size().1, source.format())?;
    let row_bytes = layout.row_bytes();
    if stride < row_bytes {
        return Err(Error::invalid("stride", stride, format!("a row has {row_bytes} bytes")));
    }
    let needed = u128::from(layout.height - 1) * stride as u128 + row_bytes as u128;
    if needed > bytes.len() as u128 {
        return Err(Error::BufferTooShort { unit: "bytes", needed, actual: bytes.len() as u64 });
    }
    let bytes = &bytes[..needed as usize];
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
