//! Encodes strips, and writes them in order as one file.

use std::io::Write;
use std::path::Path;

use super::destination::Destination;
use super::encoder::{Encoded, EncodedPart, Encoder, PageCollector};
use super::target::PageTarget;
use crate::files::error::{Result, fail};
use crate::memory;
use crate::memory::with_capacity;

/// Takes a strip in the [working sample type](PageTarget::working_sample).
pub(crate) fn encode(encoder: &dyn Encoder, target: &PageTarget, top: u32, strip: &[u8]) -> Result<Encoded> {
    // The encoders keep a few copies of a strip at once. Room for a usual one is left by all that went before.
    if strip.len() > 4 << 20 {
        memory::ensure(4 * strip.len() as u64)?;
    }
    let adapted = target.adapter.as_ref().map(|adapter| adapter.apply(bytemuck::cast_slice(strip))).transpose()?;
    let Encoded { bytes, mut parts } = encoder.encode(target, top, adapted.as_deref().unwrap_or(strip))?;
    let mut bytes = bytes.or(adapted);
    if target.has_mask {
        let channels = target.adapter.as_ref().map_or(target.channels, |adapter| adapter.channels);
        let pixels = bytemuck::cast_slice::<_, f32>(strip).chunks(channels);
        let mask = encoder
            .encode_mask(target, &Vec::from_iter(pixels.map(|it| u8::from(!it.iter().all(|it| it.is_nan())))))?;
        bytes.get_or_insert_with(|| strip.to_vec()).extend(mask.bytes.unwrap_or_default());
        parts.extend(mask.parts);
    }
    Ok(Encoded { bytes, parts })
}

/// If it is dropped unfinished, no file appears.
pub(crate) struct Writer {
    encoder: &'static dyn Encoder,
    destination: Destination,
    parts: Vec<EncodedPart>,
    /// The page so far, for a format that does not stream.
    picture: Option<Vec<u8>>,
    collector: Option<Box<dyn PageCollector>>,
}

impl Writer {
    /// Begins a page. The file is made for the first, once nothing speaks against it.
    pub fn begin<'a>(
        writer: &'a mut Option<Self>,
        path: Option<&Path>,
        encoder: &'static dyn Encoder,
        target: &PageTarget,
    ) -> Result<&'a mut Self> {
        let reserve = |besides| reserve_picture(target, besides, encoder.abilities().name);
        let (picture, header) =
            (encoder.whole_picture_bytes(target).map(reserve).transpose()?, encoder.header(target)?);
        let writer = match writer {
            Some(writer) => writer,
            None => {
                let destination = Destination::create(path, encoder.needs_seek(target))?;
                writer.insert(Self {
                    encoder,
                    destination,
                    parts: Vec::new(),
                    picture: None,
                    collector: encoder.collector(),
                })
            }
        };
        writer.picture = picture;
        writer.destination.file.write_all(&header)?;
        Ok(writer)
    }

    pub fn write(&mut self, strip: &[u8], encoded: &Encoded) -> Result<()> {
        let bytes = encoded.bytes.as_deref().unwrap_or(strip);
        self.parts.extend(&encoded.parts);
        match &mut self.picture {
            Some(picture) => picture.extend(bytes),
            None => self.destination.append(bytes)?,
        }
        Ok(())
    }

    /// Ends a page, and returns what turned out to be lost.
    pub fn end(&mut self, target: &PageTarget) -> Result<Vec<String>> {
        // Threads have taken their share since the first check.
        self.encoder.whole_picture_bytes(target).map(memory::ensure).transpose()?;
        let (parts, picture) = (std::mem::take(&mut self.parts), self.picture.take().unwrap_or_default());
        match &mut self.collector {
            Some(collector) => collector.add(target, &parts, picture, &mut self.destination.file)?,
            None => self.encoder.finish(target, &parts, &picture, &mut self.destination.file)?,
        }
        Ok(target.late_warnings())
    }

    pub fn close(mut self) -> Result<()> {
        if let Some(collector) = self.collector {
            collector.close(&mut self.destination.file)?;
        }
        Ok(self.destination.commit()?)
    }
}

/// Room for the picture, if the machine has that and what the encoder needs besides.
fn reserve_picture(target: &PageTarget, besides: u64, name: &str) -> Result<Vec<u8>> {
    let bytes = target.row_bytes() as u64 * u64::from(target.size[1]);
    let is_available = memory::available().is_none_or(|available| bytes + besides <= available);
    match is_available.then(|| with_capacity(bytes as usize)) {
        Some(Ok(picture)) if memory::ensure(besides).is_ok() => Ok(picture),
        _ => fail!(
            CannotHold: "{name} is encoded whole, and {} MiB passes the limit of the memory available; TIFF and PNG stream",
            (bytes + besides) >> 20
        ),
    }
}
