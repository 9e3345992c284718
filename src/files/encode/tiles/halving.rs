//! Makes the rows of a level from those of the level above, as they are written but for any lossy coding.

use std::ops::Range;

use super::rows::{Rows, Strip};
use crate::files::encode::adapt::{Adapter, Curve};
use crate::files::encode::pack::Packer;
use crate::files::encode::target::{OverviewFormat, StoredPixels, validity};
use crate::files::error::Result;
use crate::memory::{reused, zeroed};
use crate::options::Request;
use crate::pixels::Layout;
use crate::resampler::StripJob;
use crate::{Alpha, PixelFormat, Rect, Resampler, Resize, SampleType, Source, SourceResult, Transfer};

pub(super) struct Halving<'a> {
    job: StripJob,
    overview: &'a OverviewFormat,
    /// Set where the resampler cannot take the samples as they are stored. It gets floats, which this packs again.
    adapter: Option<Adapter>,
}

impl<'a> Halving<'a> {
    pub fn new(resampler: &Resampler, overview: &'a OverviewFormat, [from, to]: [[u32; 2]; 2]) -> Result<Self> {
        let OverviewFormat { format, form, marker, curves, is_masked, sampling } = overview;
        let mut sampling = sampling.clone();
        let (format, adapter) = match form.sample_type().filter(|_| !is_masked && curves.is_none()) {
            Some(sample) => {
                sampling.no_data = marker.map(|marker| (marker as f32).to_bits());
                (PixelFormat { sample, ..*format }, None)
            }
            None => {
                sampling.no_data = (*is_masked || marker.is_some()).then_some(f32::NAN.to_bits());
                let adapter = Adapter {
                    channels: format.channels,
                    marker: None,
                    alpha: format.alpha.and(sampling.alpha).map(|alpha| [alpha; 2]),
                    own_curves: curves.clone(),
                    to_srgb: None,
                    curve: Curve::None,
                    backdrop: None,
                    packer: Packer { form: form.clone(), marker: *marker, watches_range: false, cut_off: false.into() },
                    has_lost_glow: false.into(),
                };
                let transfer = if curves.is_some() { Transfer::Linear } else { format.transfer };
                (PixelFormat { sample: SampleType::F32, transfer, ..*format }, Some(adapter))
            }
        };
        let request = Request::Resize(Resize::to(to[0], to[1]).sampling(sampling));
        Ok(Self { job: resampler.strip_job(&request, Layout::new(from[0], from[1], format)?)?, overview, adapter })
    }

    /// The rows above that these rows are made from.
    pub fn source_rows(&self, rows: Range<u32>) -> Range<u32> {
        self.job.source_rows(rows)
    }

    /// It may use `memory` for the result.
    pub fn strip(&self, above: &Rows, rows: Range<u32>, memory: Vec<u8>) -> Result<Strip> {
        let output = self.job.output();
        let rect = Rect::new(0, rows.start, output.width, rows.len() as u32);
        let (source, len) = (LevelSource { halving: self, rows: above }, rect.area() as usize * output.format.channels);
        let pixels = match &self.adapter {
            None => {
                let mut samples = reused(memory, len * output.format.sample.bytes())?;
                self.job.fill(&source, rect, &mut samples)?;
                StoredPixels { samples, is_valid: None }
            }
            Some(adapter) => {
                let mut values = zeroed::<f32>(len)?;
                self.job.fill(&source, rect, bytemuck::cast_slice_mut(&mut values))?;
                let is_valid = self.overview.is_masked.then(|| validity(&values, adapter.channels));
                StoredPixels { samples: adapter.apply(&values)?, is_valid }
            }
        };
        Ok(Strip { rect, pixels })
    }
}

/// The level above, of which only some rows can be read.
struct LevelSource<'a> {
    halving: &'a Halving<'a>,
    rows: &'a Rows,
}

impl Source for LevelSource<'_> {
    fn size(&self) -> (u32, u32) {
        self.halving.job.source().size().into()
    }

    fn format(&self) -> PixelFormat {
        self.halving.job.source().format
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let Halving { adapter: Some(adapter), overview, .. } = self.halving else {
            self.rows.copy_samples(rect, bytes);
            return Ok(());
        };
        let (stored, values) = (self.rows.cut(rect, rect.size())?, bytemuck::cast_slice_mut(bytes));
        adapter.packer.unpack(&stored.samples, values);
        for (pixel, &is_valid) in values.chunks_exact_mut(adapter.channels).zip(stored.is_valid.iter().flatten()) {
            if is_valid == 0 {
                pixel.fill(f32::NAN);
            }
        }
        if let Some(curves) = &overview.curves {
            curves.decode_pixels(values, overview.format, overview.sampling.alpha.unwrap_or(Alpha::None));
        }
        Ok(())
    }
}
