//! Encodes strips, and writes them in order as one file.

use std::io::Write;

use super::destination::{Destination, Out, Place};
use super::encoder::{Encoded, EncodedPart, Encoder, PageCollector};
use super::target::{PageTarget, StoredPixels};
use crate::files::error::{Result, fail};
use crate::memory::with_capacity;
use crate::{Cancellation, memory};

/// Takes a strip in the [working sample type](PageTarget::working_sample).
pub(crate) fn encode(encoder: &dyn Encoder, target: &PageTarget, top: u32, strip: &[u8]) -> Result<Encoded> {
    if target.adapter.is_none() && !target.has_mask {
        return encoder.encode(target, top, strip);
    }
    encode_stored(encoder, target, top, target.stored(strip, Vec::new())?)
}

/// A strip or a tile, followed by its mask. The result always has its bytes.
pub(crate) fn encode_stored(
    encoder: &dyn Encoder,
    target: &PageTarget,
    top: u32,
    pixels: StoredPixels,
) -> Result<Encoded> {
    let Encoded { bytes, mut parts } = encoder.encode(target, top, &pixels.samples)?;
    let mut bytes = bytes.unwrap_or(pixels.samples);
    if let Some(is_valid) = pixels.is_valid.filter(|_| target.has_mask) {
        let mask = encoder.encode_mask(target, &is_valid)?;
        bytes.extend(mask.bytes.unwrap_or_default());
        parts.extend(mask.parts);
    }
    Ok(Encoded { bytes: Some(bytes), parts })
}

/// Writes a small part of a page as a picture of its own. `samples` are as they are stored.
pub(crate) fn write_part(
    encoder: &dyn Encoder,
    page: &PageTarget,
    size: [u32; 2],
    samples: &[u8],
    file: &mut dyn Out,
) -> Result<()> {
    let mut target = page.of_part(size);
    // A format rounds the height of its strips down to its blocks.
    target.strip_rows = encoder.strip_rows(&target, size[1].next_power_of_two());
    let (mut bytes, mut parts) = (encoder.header(&target)?, Vec::new());
    if encoder.whole_picture_bytes(&target).is_none() {
        for (index, strip) in (0..).zip(samples.chunks(target.strip_rows as usize * target.row_bytes())) {
            let encoded = encoder.encode(&target, index * target.strip_rows, strip)?;
            bytes.extend_from_slice(encoded.bytes.as_deref().unwrap_or(strip));
            parts.extend(encoded.parts);
        }
    }
    file.write_all(&bytes)?;
    encoder.finish(&target, &parts, samples, file)
}

/// If it is dropped unfinished, no file appears.
pub(crate) struct Writer<'a> {
    encoder: &'static dyn Encoder,
    destination: Destination<'a>,
    parts: Vec<EncodedPart>,
    /// The page so far, for a format that does not stream.
    picture: Option<Vec<u8>>,
    collector: Option<Box<dyn PageCollector>>,
}

impl<'a> Writer<'a> {
    /// Begins the first page. The file is made only once nothing speaks against that.
    pub fn new(
        place: Place<'a>,
        encoder: &'static dyn Encoder,
        target: &PageTarget,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let (picture, header) = (reserve_picture(encoder, target)?, encoder.header(target)?);
        let mut destination = Destination::create(place, encoder.needs_seek(target), cancellation)?;
        destination.write_all(&header)?;
        Ok(Self { encoder, destination, parts: Vec::new(), picture, collector: encoder.collector() })
    }

    /// Begins a further page.
    pub fn begin(&mut self, target: &PageTarget) -> Result<()> {
        self.picture = reserve_picture(self.encoder, target)?;
        Ok(self.destination.write_all(&self.encoder.header(target)?)?)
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

    /// Ends a page.
    pub fn end(&mut self, target: &PageTarget) -> Result<()> {
        // Threads have taken their share since the first check.
        self.encoder.whole_picture_bytes(target).map(memory::ensure).transpose()?;
        let (parts, picture) = (std::mem::take(&mut self.parts), self.picture.take().unwrap_or_default());
        match &mut self.collector {
            Some(collector) => collector.add(target, &parts, picture, &mut self.destination),
            None => self.encoder.finish(target, &parts, &picture, &mut self.destination),
        }
    }

    pub fn close(mut self) -> Result<()> {
        if let Some(collector) = self.collector {
            collector.close(&mut self.destination)?;
        }
        Ok(self.destination.commit()?)
    }
}

/// Room for a picture that is encoded whole, if the machine has that and what the encoder needs besides.
fn reserve_picture(encoder: &dyn Encoder, target: &PageTarget) -> Result<Option<Vec<u8>>> {
    let Some(besides) = encoder.whole_picture_bytes(target) else { return Ok(None) };
    let name = if target.is_progressive { "progressive JPEG" } else { encoder.abilities().name };
    let bytes = target.row_bytes() as u64 * u64::from(target.size[1]);
    let is_available = memory::available().is_none_or(|available| bytes + besides <= available);
    match is_available.then(|| with_capacity(bytes as usize)) {
        Some(Ok(picture)) if memory::ensure(besides).is_ok() => Ok(Some(picture)),
        _ => fail!(
            CannotHold: "{name} is encoded whole, and {} MiB passes the limit of the memory available; TIFF and PNG stream",
            (bytes + besides) >> 20
        ),
    }
}
