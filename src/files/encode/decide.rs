//! Decides, before any work, what the output will hold, and says what it cannot.

use std::collections::HashSet;
use std::sync::Arc;

use super::abilities::Abilities;
use super::adapt::{Adapter, Curve};
use super::pack::Packer;
use super::settings::{Depth, OutputSettings};
use super::target::{OverviewFormat, Page, PageTarget};
use crate::cpu::Instructions;
use crate::files::error::{Result, fail};
use crate::files::metadata::colour::{Curves, ToSrgb};
use crate::files::metadata::{Change, Form, Meaning, Metadata, NoData, OVERVIEWS, Resolution};
use crate::plan::{Missing, Settings};
use crate::{Alpha, Method, PixelFormat, SampleType, Sampling, Transfer};

/// What is known of a page that is about to be resampled.
pub(crate) struct Draft<'a> {
    pub page: Page,
    pub size: [u32; 2],
    /// Its channels as the file has them, and their type as they are decoded.
    pub format: PixelFormat,
    /// The pixels that the resampler is given, which may be converted from those.
    pub resampled: PixelFormat,
    /// Whether they are indices or parts of wider samples, to be written as they are.
    pub is_verbatim: bool,
    /// What marks a missing sample as it is decoded, and for the resampler.
    pub markers: [Option<f32>; 2],
    pub has_mask: bool,
    pub own_curves: Option<Arc<Curves>>,
    pub to_srgb: Option<ToSrgb>,
    /// As the user asked for it, and as the resampler is given it.
    pub asked: &'a Sampling,
    pub sampling: &'a Sampling,
    pub metadata: &'a Metadata,
    pub change: Change<'a>,
    pub instructions: Instructions,
}

impl Draft<'_> {
    pub fn decide(
        mut self,
        abilities: &Abilities,
        settings: &OutputSettings,
        warnings: &mut Vec<String>,
    ) -> Result<PageTarget> {
        let (name, [width, height], form) = (abilities.name, self.size, self.change.forms[1].clone());
        if width.max(height) > abilities.max_side {
            fail!(CannotHold: "{width}x{height} passes {name}'s limit of {} pixels a side; TIFF or PNG can hold it", abilities.max_side);
        }
        if settings.quality.is_some() && !abilities.takes_quality {
            let exception = if abilities.is_scientific { ", except as a pyramid" } else { "" };
            warnings.push(format!("{name} has no quality to set{exception}"));
        }
        if settings.progressive && !abilities.can_be_progressive {
            warnings.push(format!("{name} is not written progressively; only JPEG is"));
        }
        let asks_flat = settings.flatten && self.has_alpha();
        let (alpha, curve) = (self.alpha(abilities, asks_flat, warnings)?, self.curve(abilities, warnings));
        let backdrop = alpha.filter(|_| abilities.alpha.is_empty() || asks_flat).map(|(_, [kind, _])| {
            let is_light = match curve {
                Curve::None => self.format.transfer == Transfer::Linear,
                Curve::ToLinear => true,
                Curve::ToSrgb => kind == Alpha::Premultiplied,
            };
            let written = |value: f32| if is_light { Transfer::Srgb.decode(value.into()) as f32 } else { value };
            let [red, green, blue, _] = self.asked.background.unwrap_or([1.0; 4]).map(written);
            if self.format.channels == 2 && red == green && green == blue { vec![red] } else { vec![red, green, blue] }
        });
        let channels = backdrop.as_ref().map_or(self.format.channels, Vec::len);
        let (marker, no_data) = self.no_data(abilities, warnings)?;
        let metadata = Metadata { no_data, ..self.kept(abilities, settings, channels, warnings) };

        let (source, packed) =
            (self.format.sample, if self.is_verbatim { Form::of(self.format.sample) } else { form.clone() });
        // The resampler converts to any sample type, but does not say if it cuts floats off.
        let direct = packed
            .sample_type()
            .filter(|&sample| sample == self.resampled.sample || self.resampled.sample != SampleType::F32);
        let watches_range = source == SampleType::F32 && !packed.is_measurement();
        let adapter = Adapter {
            channels: self.resampled.channels,
            marker: self.markers[1].filter(|_| self.resampled.sample == SampleType::F32),
            alpha: alpha.map(|(_, kinds)| kinds),
            own_curves: self.own_curves.clone(),
            to_srgb: self.to_srgb.take(),
            curve,
            packer: Packer { form: packed, marker, watches_range, cut_off: false.into() },
            backdrop,
            has_lost_glow: false.into(),
        };
        let has_own_marker = source == SampleType::F32
            && marker.zip(self.markers[1]).is_some_and(|(a, b)| (a as f32).to_bits() != b.to_bits());
        let direct = direct.filter(|_| !adapter.changes_colour() && !has_own_marker);
        let working_sample = direct.unwrap_or(SampleType::F32);
        Ok(PageTarget {
            page: self.page,
            size: self.size,
            strip_rows: wanted_strip_rows(self.size, self.resampled.channels * working_sample.bytes()),
            tile: None,
            channels,
            form,
            alpha: alpha.filter(|_| adapter.backdrop.is_none()).map(|(channel, [_, written])| (channel, written)),
            has_mask: self.has_mask && abilities.is_scientific,
            compression: settings.compression,
            quality: settings.quality.filter(|_| abilities.takes_quality),
            is_progressive: settings.progressive && abilities.can_be_progressive,
            metadata,
            ids: Vec::new(),
            working_sample,
            instructions: self.instructions,
            overview: self.overview_format(&adapter)?,
            adapter: direct.is_none().then_some(adapter),
            losses: Default::default(),
        })
    }

    /// What the samples are once `adapter` has had them, and how an overview filters them.
    fn overview_format(&self, adapter: &Adapter) -> Result<OverviewFormat> {
        let written_alpha = adapter.alpha.filter(|_| adapter.backdrop.is_none()).map(|[_, written]| written);
        let format = PixelFormat {
            channels: adapter.backdrop.as_ref().map_or(self.resampled.channels, Vec::len),
            alpha: self.resampled.alpha.map(|(channel, _)| channel).zip(written_alpha),
            transfer: if adapter.curve == Curve::ToSrgb { Transfer::Srgb } else { self.format.transfer },
            ..self.resampled
        };
        let filters_alone = Settings::new(self.sampling)?.alpha(self.resampled) == Alpha::None;
        let keeps_curves = adapter.to_srgb.is_none() && format.colours().count() == self.format.colours().count();
        let sampling = Sampling {
            method: if self.sampling.method == Method::Nearest { Method::Nearest } else { Method::Area },
            alpha: if filters_alone { Some(Alpha::None) } else { written_alpha },
            linear: self.sampling.linear,
            min_valid: self.sampling.min_valid,
            ..Sampling::new()
        };
        Ok(OverviewFormat {
            format,
            form: adapter.packer.form.clone(),
            marker: adapter.packer.marker,
            curves: self.own_curves.clone().filter(|_| keeps_curves),
            is_masked: self.has_mask,
            sampling,
        })
    }

    /// Whether the file or the user says that a channel is alpha.
    fn has_alpha(&self) -> bool {
        let is_alpha = |kind| kind != Alpha::None;
        self.format.alpha.is_some_and(|(_, own)| is_alpha(own) || self.asked.alpha.is_some_and(is_alpha))
    }

    /// The channel that is alpha or stands in its place, with what it is and what it is written as.
    fn alpha(
        &self,
        abilities: &Abilities,
        asks_flat: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Option<(usize, [Alpha; 2])>> {
        let (name, PixelFormat { channels, alpha, .. }) = (abilities.name, self.format);
        let has_bands = abilities.holds_bands || abilities.is_render && self.metadata.render.is_some();
        let (channel, own) = match (channels, alpha) {
            (_, None) if self.change.forms[1].meaning == Meaning::Ink => return Ok(None),
            (1 | 3, None) => return Ok(None),
            (2 | 4, None) if !(abilities.is_render && has_bands) => (channels - 1, Alpha::None),
            (2, Some(last @ (1, _))) | (4, Some(last @ (3, _))) => last,
            (_, None) if has_bands => return Ok(None),
            (_, Some(_)) if asks_flat => {
                fail!(CannotHold: "only grey or RGB with alpha after it can be flattened, and this has {channels} channels")
            }
            (_, Some(alpha @ (channel, _))) if has_bands && (channel > 0 || abilities.is_render) => alpha,
            (5.., _) if !has_bands => fail!(CannotHold: "{name} cannot hold {channels} channels; a lossless TIFF can"),
            _ => {
                fail!(CannotHold: "{name} is written as grey or RGB with one channel more at most, which must come last")
            }
        };
        // `--alpha none` says how to filter, and leaves the file's word on what the channel is.
        let (alpha, flattens) = (
            self.asked.alpha.filter(|&alpha| alpha != Alpha::None).unwrap_or(own),
            abilities.alpha.is_empty() || asks_flat,
        );
        let written = match (abilities.alpha, alpha) {
            _ if flattens => Alpha::Straight,
            (kinds, _) if kinds.contains(&alpha) || channel + 1 < channels => alpha,
            ([Alpha::Premultiplied], Alpha::Straight) => Alpha::Premultiplied,
            // Where only the user says that the values are premultiplied, they are passed on as they came.
            _ if own == Alpha::Premultiplied => Alpha::Straight,
            _ => alpha,
        };
        warnings.extend(match (flattens, alpha) {
            _ if asks_flat => None,
            (true, Alpha::None) => Some(format!("{name} cannot hold its last channel, which is dropped")),
            (true, _) => {
                Some(format!("{name} cannot hold alpha; the picture is laid over the background, by default white"))
            }
            (false, Alpha::None) if !abilities.alpha.contains(&alpha) => {
                Some(format!("its last channel is data, but {name} will show it as alpha"))
            }
            _ => None,
        });
        Ok(Some((channel, [alpha, written])))
    }

    fn curve(&self, abilities: &Abilities, warnings: &mut Vec<String>) -> Curve {
        let (name, is_linear) = (abilities.name, self.format.transfer == Transfer::Linear);
        let curve = match (is_linear, self.format.sample) {
            (true, SampleType::F32) if !self.change.forms[1].is_measurement() && self.format.channels <= 4 => {
                Curve::ToSrgb
            }
            (false, SampleType::U8 | SampleType::U16) if abilities.is_render => Curve::ToLinear,
            _ => Curve::None,
        };
        if curve == Curve::None && is_linear != abilities.is_render && self.change.forms[0].meaning != Meaning::Id {
            warnings.push(if is_linear && self.format.sample != SampleType::F32 {
                format!("its values are linear light, which {name} does not record")
            } else if is_linear {
                format!("its values are linear light, which {name} does not record; an integer output would be sRGB")
            } else {
                format!("its values are written unchanged, and {name}'s readers will take them for linear light")
            });
        }
        curve
    }

    /// What a missing sample is packed as, and the tag that says so.
    fn no_data(&self, abilities: &Abilities, warnings: &mut Vec<String>) -> Result<(Option<f64>, Option<NoData>)> {
        let ([stored, form], own) = (&self.change.forms, self.metadata.no_data.as_ref());
        let tag = match self.markers[0] {
            _ if stored == form && !own.is_some_and(|own| own.is_nan && *form == Form::of(SampleType::F32)) => {
                own.cloned()
            }
            None => None,
            Some(_) if form.is_measurement() && self.format.sample != SampleType::F32 => Some(NoData::of(f64::NAN)),
            Some(marker) if form.is_measurement() => Some(NoData::of(marker.into())),
            Some(marker) => {
                let sample = if form.bits > 8 { SampleType::U16 } else { SampleType::U8 };
                Some(NoData::of(Missing::new(marker, 0.0, self.format.sample, sample)?.markers[1].into()))
            }
        };
        let value = tag.as_ref().and_then(|tag| tag.value(form));
        if !abilities.is_scientific && (self.has_mask || value.is_some()) {
            let shown = value.unwrap_or(if form.is_measurement() { f64::NAN } else { 0.0 });
            warnings
                .push(format!("{} has no no-data tag or mask; missing samples are written as {shown}", abilities.name));
        }
        let marker = if self.is_verbatim { self.markers[0].map(f64::from) } else { value };
        Ok((marker, tag.filter(|_| abilities.is_scientific && !abilities.masks_no_data())))
    }

    /// One warning names all that is lost.
    fn kept(
        &self,
        abilities: &Abilities,
        settings: &OutputSettings,
        channels: usize,
        warnings: &mut Vec<String>,
    ) -> Metadata {
        let (mut kept, mut lost) =
            (if settings.strip { self.metadata.stripped() } else { self.metadata.clone() }, Vec::new());
        if settings.flatten && self.has_alpha() {
            kept.drop_alpha(channels > self.format.channels);
        }
        let is_inks = self.change.forms[1].meaning == Meaning::Ink;
        if let Some(curve) = self.metadata.colour.hdr_name().filter(|_| settings.strip || !abilities.cicp) {
            warnings.push(format!(
                "its {curve} curve for HDR is not named in the {} output, which will look dull",
                abilities.name
            ));
        }
        if self.to_srgb.is_some() && !settings.strip {
            kept.colour = Default::default();
            lost.push("colour space (its colours are converted to sRGB)");
        }
        // A format without bands takes three of them for RGB.
        let is_grey = if abilities.holds_bands { !kept.starts_with_rgb(channels) } else { channels < 3 };
        let is_indexed = matches!(self.change.forms[1].meaning, Meaning::Index(_));
        let space = if is_inks {
            b"CMYK"
        } else if is_grey && !is_indexed {
            b"GRAY"
        } else {
            b"RGB "
        };
        abilities.keep_colour(&mut kept, space, &mut lost);
        kept.resolution.take_if(|_| abilities.is_render && kept.render.is_some());
        abilities.keep(&mut kept, &mut lost);
        lost.retain(|&name| name != OVERVIEWS || !abilities.has_overviews);
        kept.follow(&self.change, &mut lost);
        if let Some(resolution) = settings.dpi.map(|dpi| Resolution { density: [dpi; 2], has_unit: true }) {
            lost.retain(|&name| name != "resolution");
            match (abilities.keeps_resolution)(resolution) {
                true => kept.set_resolution(resolution),
                false => warnings
                    .push(format!("{} cannot hold a resolution of {} dpi", abilities.name, resolution.density[0])),
            }
            kept.imagej.iter_mut().for_each(|imagej| imagej.uncalibrate(&mut lost));
        }
        if let Some(render) = kept.render.as_mut().filter(|_| settings.depth != Depth::Kept) {
            render.channels.iter_mut().for_each(|channel| channel.sample_type = exr::meta::attribute::SampleType::F32);
        }
        if self.page.plays.is_none() && kept.delay.take().is_some() && self.page.count > 1 {
            lost.push("delays");
        }
        let mut named = HashSet::new();
        lost.retain(|name| named.insert(*name));
        if !lost.is_empty() {
            warnings.push(format!("not kept in the {} output: {}", abilities.name, lost.join(", ")));
        }
        kept
    }
}

/// It does not depend on the threads, the backend or the source's size, so that the file does not either.
fn wanted_strip_rows([width, height]: [u32; 2], pixel_bytes: usize) -> u32 {
    /// Twice a core's second cache on the benchmark's processor. Smaller strips filter more source rows twice.
    const STRIP_BYTES: usize = 2 << 20;
    const LEAST_BYTES: usize = 32 << 10;
    let (row_bytes, height) = (width as usize * pixel_bytes, height as usize);
    // A modest picture still gets a few strips, for the threads to share.
    let strips = (row_bytes * height / LEAST_BYTES).clamp(1, 8);
    // A wide one gets 16 rows, if they take no more than four times the bytes.
    let least_rows = (4 * STRIP_BYTES / row_bytes).min(16);
    let rows = (STRIP_BYTES / row_bytes).max(least_rows);
    rows.min(height.div_ceil(strips)).clamp(1, 4096) as u32
}
