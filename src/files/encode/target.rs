//! Decides, before any work, what the output will hold, and says what it cannot.

use super::abilities::Abilities;
use super::adapt::{Adapter, Curve};
use crate::choice::choice;
use crate::files::error::{Result, fail};
use crate::files::metadata::Metadata;
use crate::{Alpha, PixelFormat, SampleType, Transfer};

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

/// What the user asked of the output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wishes {
    pub compression: Compression,
    pub quality: u8,
    pub depth: Option<SampleType>,
    pub strip: bool,
    /// What the user said that alpha is.
    pub alpha: Option<Alpha>,
    pub background: Option<[f32; 4]>,
}

pub(crate) struct Target {
    pub size: [u32; 2],
    pub strip_rows: u32,
    /// Grey or RGB, and then one more if there is `alpha`.
    pub channels: usize,
    pub sample: SampleType,
    pub alpha: Option<Alpha>,
    pub compression: Compression,
    pub quality: u8,
    pub metadata: Metadata,
    pub(super) adapter: Option<Adapter>,
}

impl Target {
    pub fn new(
        format: PixelFormat,
        metadata: &Metadata,
        size: [u32; 2],
        able: Abilities,
        wishes: Wishes,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (name, source, [width, height]) = (able.name, format.sample, size);
        if width.max(height) > able.max_side {
            fail!(CannotHold: "{width}x{height} passes {name}'s limit of {} pixels a side; TIFF or PNG can hold it", able.max_side);
        }
        let sample = match wishes.depth.unwrap_or(source) {
            wanted if able.samples.contains(&wanted) => wanted,
            wanted if wishes.depth.is_some() => {
                fail!(CannotHold: "{name} cannot hold {} samples; TIFF can", describe(wanted))
            }
            _ => able.samples[able.samples.len() - 1],
        };
        if wishes.depth.is_none() && sample.bytes() < source.bytes() {
            warnings.push(format!(
                "{name} cannot hold its {} samples; they are written as {}",
                describe(source),
                describe(sample)
            ));
        }

        let source_channels = format.channels;
        let (has_alpha, own_alpha) = match (source_channels, format.alpha) {
            (1 | 3, None) => (false, Alpha::Straight),
            (2 | 4, None) => (true, Alpha::None),
            (2, Some((1, kind))) | (4, Some((3, kind))) => (true, kind),
            _ => {
                fail!(CannotHold: "{name} is written as grey or RGB with one channel more at most, which must come last")
            }
        };
        // `--alpha none` says how to filter, and leaves the file's word on what the channel is.
        let alpha = wishes.alpha.filter(|&alpha| alpha != Alpha::None).unwrap_or(own_alpha);
        let flattens = has_alpha && able.alpha.is_empty();
        let written_alpha = match (able.alpha, alpha) {
            (kinds, _) if kinds.contains(&alpha) => alpha,
            ([Alpha::Premultiplied], Alpha::Straight) => Alpha::Premultiplied,
            // Where only the user says that the values are premultiplied, they are passed on as they came.
            _ if own_alpha == Alpha::Premultiplied || flattens => Alpha::Straight,
            _ => alpha,
        };
        warnings.extend(match (has_alpha, flattens, alpha) {
            (true, true, Alpha::None) => Some(format!("{name} cannot hold its last channel, which is dropped")),
            (true, true, _) => Some(format!("{name} cannot hold alpha; the picture is laid over the background")),
            (true, false, Alpha::None) if !able.alpha.contains(&alpha) => {
                Some(format!("its last channel is data, but {name} will show it as alpha"))
            }
            _ => None,
        });
        let is_linear = format.transfer == Transfer::Linear;
        let curve = match (is_linear, source, sample) {
            (true, _, SampleType::U8 | SampleType::U16) => Curve::ToSrgb,
            (false, SampleType::U8 | SampleType::U16, _) if able.is_linear => Curve::ToLinear,
            _ => Curve::None,
        };
        if curve == Curve::None && is_linear != able.is_linear {
            warnings.push(if is_linear {
                format!("its values are linear light, which {name} does not record; an integer output would be sRGB")
            } else {
                format!("its floats are written unchanged, and {name}'s readers will take them for linear light")
            });
        }
        if !has_alpha && wishes.background.is_some_and(|[.., alpha]| alpha < 1.0) {
            warnings.push("it has no alpha, so the background is opaque".into());
        }
        let backdrop = flattens.then(|| wishes.background.unwrap_or([1.0; 4]));
        let adapts = curve != Curve::None
            || flattens
            || has_alpha && alpha != written_alpha
            || source == SampleType::F32 && sample != source;
        let adapter =
            adapts.then(|| Adapter::new(source_channels, [alpha, written_alpha], curve, backdrop, [source, sample]));

        let keeps_no_data = able.no_data && sample == source;
        if metadata.no_data.is_some() && !keeps_no_data {
            warnings.push(format!("its no-data tag is not kept in {} {name}", describe(sample)));
        }
        let channels = adapter.as_ref().map_or(source_channels, Adapter::channels_written);
        let kept = if wishes.strip { Metadata::default() } else { able.kept(metadata, channels < 3, warnings) };
        let metadata = Metadata { no_data: metadata.no_data.clone().filter(|_| keeps_no_data), ..kept };
        let (Wishes { compression, quality, .. }, alpha) = (wishes, (has_alpha && !flattens).then_some(written_alpha));
        let mut target = Self { size, strip_rows: 1, channels, sample, alpha, compression, quality, metadata, adapter };
        target.strip_rows = target.wanted_strip_rows(source_channels);
        Ok(target)
    }

    /// The sample type of the strips that the resampler must make.
    pub fn working_sample(&self) -> SampleType {
        if self.adapter.is_some() { SampleType::F32 } else { self.sample }
    }

    /// Whether any value of a float source did not fit an integer's range.
    pub fn has_cut_values_off(&self) -> bool {
        self.adapter.as_ref().is_some_and(Adapter::has_cut_values_off)
    }

    pub fn pixel_bytes(&self) -> usize {
        self.channels * self.sample.bytes()
    }

    pub fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.pixel_bytes()
    }

    /// It does not depend on the threads, the backend or the source's size, so that the file does not either.
    fn wanted_strip_rows(&self, source_channels: usize) -> u32 {
        /// Twice a core's second cache on the benchmark's processor. Smaller strips filter more source rows twice.
        const STRIP_BYTES: usize = 2 << 20;
        const LEAST_BYTES: usize = 32 << 10;
        let (row_bytes, height) =
            (self.size[0] as usize * source_channels * self.working_sample().bytes(), self.size[1] as usize);

        // A modest picture still gets a few strips, for the threads to share.
        let strips = (row_bytes * height / LEAST_BYTES).clamp(1, 8);
        (STRIP_BYTES / row_bytes).max((4 * STRIP_BYTES / row_bytes).min(16)).min(height.div_ceil(strips)).clamp(1, 4096)
            as u32
    }
}

fn describe(sample: SampleType) -> &'static str {
    match sample {
        SampleType::U8 => "8-bit",
        SampleType::U16 => "16-bit",
        _ => "float",
    }
}
