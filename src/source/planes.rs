//! Planes in memory as a source.

use crate::pixels::{Layout, Raw};
use crate::{PixelFormat, Rect, Source, SourceResult};

/// One picture in memory, or the two chroma planes of I420 as the channels of one.
pub(crate) struct Planes<'a>(pub Vec<Raw<'a>>);

impl<'a> Planes<'a> {
    pub fn without_alpha(planes: &[Raw<'a>]) -> Self {
        let plain = |plane: &Raw<'a>| {
            let format = PixelFormat { alpha: None, ..plane.layout.format };
            Raw { layout: Layout { format, ..plane.layout }, ..*plane }
        };
        Self(planes.iter().map(plain).collect())
    }
}

impl Source for Planes<'_> {
    fn size(&self) -> (u32, u32) {
        self.0[0].layout.size().into()
    }

    fn format(&self) -> PixelFormat {
        let format = self.0[0].layout.format;
        PixelFormat { channels: format.channels * self.0.len(), ..format }
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let [cb, cr] = self.0[..] else { return Ok(self.0[0].read(rect, bytes)?) };
        for (y, row) in rect.rows().zip(bytes.as_chunks_mut().0.chunks_exact_mut(rect.width as usize)) {
            let [cb, cr] = [cb, cr].map(|plane| &plane.row(y as usize)[rect.x as usize..]);
            for ((pair, &cb), &cr) in row.iter_mut().zip(cb).zip(cr) {
                *pair = [cb, cr];
            }
        }
        Ok(())
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        if let [only] = self.0[..] { Some((only.bytes, only.stride)) } else { None }
    }
}
