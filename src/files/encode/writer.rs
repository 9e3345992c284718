//! Encodes strips, and writes them in order as one file.

use std::io::Write;
use std::path::Path;

use super::destination::Destination;
use super::encoder::{Encoded, Encoder, Part};
use super::target::Target;
use crate::error::with_capacity;
use crate::files::error::{Result, fail};
use crate::files::memory;

/// Takes a strip in the [working sample type](Target::working_sample).
pub(crate) fn encode(encoder: &dyn Encoder, target: &Target, top: u32, strip: &[u8]) -> Result<Encoded> {
    // The encoders keep a few copies of a strip at once. Room for a usual one is left by all that went before.
    if strip.len() > 4 << 20 {
        memory::ensure(4 * strip.len() as u64)?;
    }
    let adapted = target.adapter.as_ref().map(|adapter| adapter.apply(bytemuck::cast_slice(strip)));
    let encoded = encoder.encode(target, top, adapted.as_deref().unwrap_or(strip))?;
    Ok(Encoded { bytes: encoded.bytes.or(adapted), ..encoded })
}

/// If it is dropped unfinished, no file appears.
pub(crate) struct Writer<'a> {
    encoder: &'a dyn Encoder,
    target: &'a Target,
    destination: Destination,
    parts: Vec<Part>,
    /// The picture so far, for a format that does not stream.
    picture: Option<Vec<u8>>,
}

impl<'a> Writer<'a> {
    pub fn create(path: Option<&Path>, encoder: &'a dyn Encoder, target: &'a Target) -> Result<Self> {
        let reserve = |besides| reserve_picture(target, besides, encoder.abilities().name);
        let (picture, header) =
            (encoder.whole_picture_bytes(target).map(reserve).transpose()?, encoder.header(target)?);
        let mut destination = Destination::create(path, encoder.needs_seek(target))?;
        destination.file.write_all(&header)?;
        Ok(Self { encoder, target, destination, parts: Vec::new(), picture })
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

    pub fn finish(mut self) -> Result<()> {
        // Threads have taken their share since the first check.
        self.encoder.whole_picture_bytes(self.target).map(memory::ensure).transpose()?;
        self.encoder.finish(self.target, &self.parts, &self.picture.unwrap_or_default(), &mut self.destination.file)?;
        Ok(self.destination.commit()?)
    }
}

/// Room for the picture, if the machine has that and what the encoder needs besides.
fn reserve_picture(target: &Target, besides: u64, name: &str) -> Result<Vec<u8>> {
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
