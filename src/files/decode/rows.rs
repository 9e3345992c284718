//! A format that decodes one row after another, as a source.

use std::sync::Mutex;

use super::picture::Streamed;
use crate::files::error::Result;
use crate::memory::zeroed;
use crate::pixels::Layout;
use crate::sync::lock;
use crate::{Access, PixelFormat, Rect, Source, SourceResult};

pub(crate) trait RowDecoder: Send {
    /// Fills `bytes` with the next whole rows.
    fn next(&mut self, bytes: &mut [u8]) -> Result<()>;

    /// Goes to row `y`, or as near before it as it can, from row `from`, and says to which. No pipe is asked to.
    fn seek(&mut self, from: u32, y: u32) -> Result<u32>;

    /// Checks what follows the last row, and returns what of it cannot be kept.
    fn end(&mut self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

pub(crate) struct InRows<D> {
    layout: Layout,
    access: Access,
    state: Mutex<DecoderState<D>>,
}

struct DecoderState<D> {
    decoder: D,
    /// The row that it gives next. After a failure that is no row, so that it must start again.
    next: u32,
    warnings: Vec<String>,
}

impl<D: RowDecoder> InRows<D> {
    pub fn new(decoder: D, layout: Layout, access: Access) -> Self {
        Self { layout, access, state: DecoderState { decoder, next: 0, warnings: Vec::new() }.into() }
    }

    fn advance(&self, state: &mut DecoderState<D>, rect: Rect, bytes: &mut [u8]) -> Result<()> {
        let (next, size) = (std::mem::replace(&mut state.next, u32::MAX), self.layout.pixel_bytes());
        if rect.y < next && self.access == Access::Forward {
            return Err(std::io::Error::other("a pipe can be read only once").into());
        }
        let start =
            if self.access != Access::Forward && rect.y != next { state.decoder.seek(next, rect.y)? } else { next };
        let is_whole = rect.width == self.layout.width;
        let mut row = zeroed(if is_whole && start == rect.y { 0 } else { self.layout.row_bytes() })?;
        (start..rect.y).try_for_each(|_| state.decoder.next(&mut row))?;
        if is_whole && rect.height > 0 {
            state.decoder.next(bytes)?;
        }
        for part in bytes.chunks_exact_mut(rect.width as usize * size).filter(|_| !is_whole) {
            state.decoder.next(&mut row)?;
            part.copy_from_slice(&row[rect.x as usize * size..][..part.len()]);
        }
        if rect.rows().end == self.layout.height && start < self.layout.height {
            state.warnings = state.decoder.end()?;
        }
        state.next = rect.rows().end;
        Ok(())
    }
}

impl<D: RowDecoder> Source for InRows<D> {
    fn size(&self) -> (u32, u32) {
        self.layout.size().into()
    }

    fn format(&self) -> PixelFormat {
        self.layout.format
    }

    fn access(&self) -> Access {
        self.access
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        self.advance(&mut lock(&self.state), rect, bytes)
    }
}

impl<D: RowDecoder> Streamed for InRows<D> {
    fn finish(&self) -> Result<Vec<String>> {
        let mut state = lock(&self.state);
        if self.access == Access::Forward {
            self.advance(&mut state, Rect::new(0, self.layout.height, self.layout.width, 0), &mut [])?;
        }
        Ok(state.warnings.clone())
    }
}
