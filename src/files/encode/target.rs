//! What an encoder is told of the page that it writes.

use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::adapt::Adapter;
use crate::choice::choice;
use crate::files::metadata::{Form, Metadata};
use crate::sync::lock;
use crate::{Alpha, SampleType};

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
    pub channels: usize,
    pub form: Form,
    /// Its channel and its kind. Except in TIFF and OpenEXR, it follows grey or RGB.
    pub alpha: Option<(usize, Alpha)>,
    /// Whether a mask says which pixels are missing.
    pub has_mask: bool,
    pub compression: Compression,
    pub quality: Option<u8>,
    pub metadata: Metadata,
    /// An OpenEXR part's ids, side by side for each pixel.
    pub ids: Vec<u32>,
    /// The sample type of the strips that the resampler must make.
    pub working_sample: SampleType,
    pub(super) adapter: Option<Adapter>,
    /// What turns out to be lost as it is encoded.
    pub(super) losses: Mutex<Vec<String>>,
}

impl PageTarget {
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
