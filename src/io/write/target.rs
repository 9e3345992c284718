//! Decides, before any work, what the output will hold, and says what it cannot.

use wgpu_resample::{Alpha, SampleType};

use super::adapt::{Adapter, Curve};
use crate::io::picture::Text;
use crate::io::{Format, Metadata, Picture, Result, fail};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Compression {
    None,
    Fast,
    Best,
}

/// What the user asked of the output.
#[derive(Clone, Copy)]
pub struct Wishes {
    pub compression: Compression,
    pub quality: u8,
    pub depth: Option<SampleType>,
    pub strip: bool,
    /// What the user said that alpha is.
    pub alpha: Option<Alpha>,
    pub background: Option<[f32; 4]>,
}

pub struct Target {
    pub format: Format,
    pub size: [u32; 2],
    pub band_rows: u32,
    pub(super) channels: usize,
    pub(super) sample: SampleType,
    pub(super) alpha: Alpha,
    pub(super) compression: Compression,
    pub(super) quality: u8,
    pub(super) metadata: Metadata,
    pub(super) no_data: Option<String>,
    pub(super) adapter: Option<Adapter>,
}

impl Target {
    pub fn new(
        picture: &Picture,
        size: [u32; 2],
        format: Format,
        wishes: Wishes,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (able, source, [width, height]) = (format.abilities(), picture.pixels.sample(), size);
        let name = able.name;
        if width.max(height) > able.max_side {
            fail!("{width}x{height} passes {name}'s limit of {} pixels a side; TIFF or PNG can hold it", able.max_side);
        }
        let sample = match wishes.depth.unwrap_or(source) {
            wanted if able.samples.contains(&wanted) => wanted,
            wanted if wishes.depth.is_some() => fail!("{name} cannot hold {} samples; TIFF can", describe(wanted)),
            _ => able.samples[able.samples.len() - 1],
        };
        if wishes.depth.is_none() && sample.bytes() < source.bytes() {
            warnings.push(format!(
                "{name} cannot hold its {} samples; they are written as {}",
                describe(source),
                describe(sample)
            ));
        }

        let source_channels = picture.pixels.channels();
        let has_alpha = source_channels.is_multiple_of(2);
        // `--alpha none` says how to filter, and leaves the file's word on what the channel is.
        let alpha = wishes.alpha.filter(|&alpha| alpha != Alpha::None).unwrap_or(picture.alpha);
        let flattens = has_alpha && !able.alpha;
        let written_alpha = match format {
            Format::Exr if alpha == Alpha::Straight => Alpha::Premultiplied,
            Format::Tiff | Format::Exr => alpha,
            // Where only the user says that the values are premultiplied, they are passed on as they came.
            _ if picture.alpha == Alpha::Premultiplied || flattens => Alpha::Straight,
            _ => alpha,
        };
        warnings.extend(match (has_alpha, flattens, alpha) {
            (true, true, Alpha::None) => Some(format!("{name} cannot hold its last channel, which is dropped")),
            (true, true, _) => Some(format!("{name} cannot hold alpha; the picture is laid over the background")),
            (true, false, Alpha::None) if format != Format::Tiff => {
                Some(format!("its last channel is data, but {name} will show it as alpha"))
            }
            _ => None,
        });
        let curve = match (picture.is_linear, source, sample) {
            (true, _, SampleType::U8 | SampleType::U16) => Curve::ToSrgb,
            (false, SampleType::U8 | SampleType::U16, _) if format == Format::Exr => Curve::ToLinear,
            _ => Curve::None,
        };
        if curve == Curve::None && picture.is_linear != (format == Format::Exr) {
            warnings.push(if picture.is_linear {
                format!("its values are linear light, which {name} does not record; an integer output would be sRGB")
            } else {
                "its floats are written unchanged, and OpenEXR's readers will take them for linear light".into()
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

        let keeps_no_data = format == Format::Tiff && sample == source;
        if picture.no_data.is_some() && !keeps_no_data {
            warnings.push(format!("its no-data tag is not kept in {} {name}", describe(sample)));
        }
        let channels = adapter.as_ref().map_or(source_channels, Adapter::channels_written);
        let metadata = if wishes.strip {
            Metadata::default()
        } else {
            kept_metadata(&picture.metadata, format, channels, warnings)
        };
        let Wishes { compression, quality, .. } = wishes;
        let no_data = picture.no_data.clone().filter(|_| keeps_no_data);
        let mut target = Self {
            format,
            size,
            band_rows: 1,
            channels,
            sample,
            alpha: written_alpha,
            compression,
            quality,
            metadata,
            no_data,
            adapter,
        };
        target.band_rows = target.choose_band_rows(source_channels, picture.pixels.bytes().len());
        Ok(target)
    }

    /// The sample type of the bands that [`Self::encode`] takes.
    pub fn working_sample(&self) -> SampleType {
        if self.adapter.is_some() { SampleType::F32 } else { self.sample }
    }

    /// Whether any value of a float source did not fit an integer's range.
    pub fn has_cut_values_off(&self) -> bool {
        self.adapter.as_ref().is_some_and(Adapter::has_cut_values_off)
    }

    pub(super) fn pixel_bytes(&self) -> usize {
        self.channels * self.sample.bytes()
    }

    pub(super) fn row_bytes(&self) -> usize {
        self.size[0] as usize * self.pixel_bytes()
    }

    /// It does not depend on the threads or the backend, so that the file does not either.
    fn choose_band_rows(&self, channels: usize, source_bytes: usize) -> u32 {
        /// Twice a core's second cache on the benchmark's processor. Smaller bands filter more source rows twice.
        const BAND_BYTES: usize = 2 << 20;
        const LEAST_BYTES: usize = 128 << 10;
        let (row_bytes, height) =
            (self.size[0] as usize * channels * self.working_sample().bytes(), self.size[1] as usize);
        // A modest picture still gets a few bands, for the threads to share.
        let bands = ((row_bytes * height).max(source_bytes) / LEAST_BYTES).clamp(1, 8);
        let rows = (BAND_BYTES / row_bytes)
            .max((4 * BAND_BYTES / row_bytes).min(16))
            .min(height.div_ceil(bands))
            .clamp(1, 4096) as u32;
        match self.format {
            Format::Jpeg => super::jpeg::band_rows(self, rows),
            Format::Tiff => super::tiff::band_rows(self, rows),
            _ => rows,
        }
    }
}

pub fn describe(sample: SampleType) -> &'static str {
    match sample {
        SampleType::U8 => "8-bit",
        SampleType::U16 => "16-bit",
        _ => "float",
    }
}

fn kept_metadata(all: &Metadata, format: Format, channels: usize, warnings: &mut Vec<String>) -> Metadata {
    /// What one JPEG segment, and 255 of them, have room for.
    const JPEG_EXIF_BYTES: usize = 65_527;
    const JPEG_PROFILE_BYTES: usize = 255 * 65_519;
    let (able, mut kept, mut lost) = (format.abilities(), all.clone(), all.uncarried.clone());
    let is_jpeg = format == Format::Jpeg;
    // WebP and our BMP store grey as colour.
    let space: &[u8] = if channels > 2 || matches!(format, Format::Webp | Format::Bmp) { b"RGB " } else { b"GRAY" };
    let suits = |profile: &[u8]| {
        able.profile && profile.get(16..20) == Some(space) && !(is_jpeg && profile.len() > JPEG_PROFILE_BYTES)
    };
    lost.extend(kept.profile.take_if(|profile| !suits(profile)).map(|_| "colour profile"));
    lost.extend(
        kept.resolution
            .take_if(|it| !able.resolution || format == Format::Bmp && !it.has_unit || is_jpeg && it.jfif().is_none())
            .map(|_| "resolution"),
    );
    lost.extend(
        kept.exif.take_if(|exif| !able.exif || is_jpeg && exif.block([1, 1]).len() > JPEG_EXIF_BYTES).map(|_| "EXIF"),
    );
    let is_partial = format == Format::Tiff && kept.exif.as_ref().is_some_and(|exif| !exif.fits_tiff());
    lost.extend(is_partial.then_some("some EXIF fields"));
    kept.text.retain(|it| {
        format == Format::Png || is_jpeg && it.keyword == Text::COMMENT && it.text.len() <= JPEG_EXIF_BYTES
    });
    lost.extend((kept.text.len() < all.text.len()).then_some("text"));
    lost.extend((kept.png_colour_matters && format != Format::Png).then_some("PNG gamma and primaries"));
    warnings.extend((!lost.is_empty()).then(|| format!("not kept in the {} output: {}", able.name, lost.join(", "))));
    kept
}
