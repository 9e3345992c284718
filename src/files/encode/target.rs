//! What an encoder is told of the page that it writes.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use super::adapt::Adapter;
use crate::choice::choice;
use crate::cpu::Instructions;
use crate::files::error::Result;
use crate::files::metadata::colour::Curves;
use crate::files::metadata::{Form, Metadata};
use crate::memory::reused;
use crate::sync::lock;
use crate::{Alpha, PixelFormat, SampleType, Sampling};

choice! {
    /// How hard PNG, TIFF and OpenEXR are compressed. None of these loses anything.
    #[derive(Default)]
    Compression "compression" {
        /// Not at all.
        None = "none",
        /// Repeats are searched for only where a sample shows that it pays. The default.
        #[default]
        Fast = "fast",
        /// The smallest file, in several times as long.
        Best = "best",
    }
}

/// Where a picture stands among those of its file.
#[derive(Clone, Copy)]
pub(crate) struct Page {
    pub index: usize,
    pub count: usize,
    /// Set in an animation: how often it plays, or zero for ever.
    pub plays: Option<u32>,
    /// The seconds before it is shown.
    pub start: f64,
}

impl Page {
    pub const ONLY: Self = Self { index: 0, count: 1, plays: None, start: 0.0 };

    pub fn is_last(self) -> bool {
        self.index + 1 == self.count
    }
}

pub(crate) struct PageTarget {
    pub page: Page,
    pub size: [u32; 2],
    pub strip_rows: u32,
    /// Set if it is stored in tiles, and not in those strips.
    pub tile: Option<[u32; 2]>,
    pub channels: usize,
    pub form: Form,
    /// Its channel and its kind. Except in TIFF and OpenEXR, it follows grey or RGB.
    pub alpha: Option<(usize, Alpha)>,
    /// Whether a mask says which pixels are missing.
    pub has_mask: bool,
    pub compression: Compression,
    /// Set only in a format that has one.
    pub quality: Option<u8>,
    /// Only a JPEG is.
    pub is_progressive: bool,
    pub metadata: Metadata,
    /// An OpenEXR part's ids, side by side for each pixel.
    pub ids: Vec<u32>,
    /// The sample type of the strips that the resampler must make.
    pub working_sample: SampleType,
    /// What its encoder may run with.
    pub instructions: Instructions,
    pub(super) adapter: Option<Adapter>,
    pub(super) overview: OverviewFormat,
    /// What turns out to be lost as it is encoded.
    pub(super) losses: Mutex<Vec<String>>,
}

/// What it takes to resample the written samples again, as an overview does.
#[derive(Clone)]
pub(super) struct OverviewFormat {
    /// Their channels, alpha and transfer curve. A wide sample that was copied counts as several of 16 bits.
    pub format: PixelFormat,
    /// That of each such channel.
    pub form: Form,
    pub marker: Option<f64>,
    /// Set if they are filtered in linear light by a curve of their own.
    pub curves: Option<Arc<Curves>>,
    /// Whether missing pixels are known by a mask, even if the format does not write it.
    pub is_masked: bool,
    pub sampling: Sampling,
}

/// Pixels as they are written, before their samples are packed into bits or compressed.
pub(crate) struct StoredPixels {
    pub samples: Vec<u8>,
    /// A byte for each pixel, if they have a mask.
    pub is_valid: Option<Vec<u8>>,
}

/// A byte for each pixel, which is zero where all its samples are missing.
pub(super) fn validity(values: &[f32], channels: usize) -> Vec<u8> {
    values.chunks(channels).map(|pixel| u8::from(!pixel.iter().all(|value| value.is_nan()))).collect()
}

impl PageTarget {
    /// Whether the resampler's strips are stored just as they are.
    pub fn stores_unchanged(&self) -> bool {
        self.adapter.is_none() && !self.overview.is_masked
    }

    /// Takes a strip in the [working sample type](Self::working_sample), and some `memory` that it may use.
    pub(super) fn stored(&self, strip: &[u8], memory: Vec<u8>) -> Result<StoredPixels> {
        let samples = match &self.adapter {
            Some(adapter) => adapter.apply(bytemuck::cast_slice(strip))?,
            None => {
                let mut samples = reused(memory, strip.len())?;
                samples.copy_from_slice(strip);
                samples
            }
        };
        let channels = self.adapter.as_ref().map_or(self.channels, |adapter| adapter.channels);
        Ok(StoredPixels {
            samples,
            is_valid: self.overview.is_masked.then(|| validity(bytemuck::cast_slice(strip), channels)),
        })
    }

    /// The target of a file that holds a part of this page, whose samples come as they are stored.
    pub(super) fn of_part(&self, size: [u32; 2]) -> Self {
        Self {
            size,
            form: self.form.clone(),
            metadata: self.metadata.clone(),
            ids: Vec::new(),
            adapter: None,
            overview: self.overview.clone(),
            losses: Mutex::default(),
            ..*self
        }
    }

    /// Before any samples are packed.
    pub fn pixel_bytes(&self) -> usize {
        self.channels * self.form.bytes()
    }

    pub fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.pixel_bytes()
    }

    pub fn warn(&self, warning: impl Into<String>) {
        lock(&self.losses).push(warning.into());
    }

    pub fn late_warnings(&self) -> Vec<String> {
        let mut warnings = std::mem::take(&mut *lock(&self.losses));
        let Some(adapter) = &self.adapter else { return warnings };
        if adapter.packer.cut_off.load(Ordering::Relaxed) {
            warnings.push("values outside 0 to 1 were cut off; a float TIFF keeps them".into());
        }
        if adapter.has_lost_glow.load(Ordering::Relaxed) {
            warnings.push("light that has no alpha, such as glow, is lost; OpenEXR keeps it".into());
        }
        warnings
    }

    /// The frame's delay in a format that counts `ticks` to the second, up to `most`. Roundings do not add up.
    pub fn delay(&self, ticks: f64, most: u32) -> u32 {
        let seconds = self.metadata.delay.map_or(0.0, |delay| delay.seconds());
        let delay =
            (((self.page.start + seconds) * ticks).round() - (self.page.start * ticks).round()).min(most.into());
        if (delay - seconds * ticks).abs() > 1e-3 {
            self.warn(format!("its delays are rounded to 1/{ticks} s, and to at most {} s", f64::from(most) / ticks));
        }
        delay as u32
    }
}
