//! One page on its way to an output: which of its readings is resampled, by what request, and into what target.

use std::sync::Arc;

use super::background;
use super::page_source::{PageSource, SourceRef};
use super::render_windows::{DataWindow, data_window};
use crate::cpu::Instructions;
use crate::files::decode::{Converted, Cropped, Reading, SequenceKind};
use crate::files::encode::{Abilities, Depth, Draft, OutputSettings, Page, PageTarget};
use crate::files::error::{Result, fail};
use crate::files::metadata::colour::{Curves, ToSrgb};
use crate::files::metadata::{Affine, Change, Form, Meaning, Metadata};
use crate::files::read::Input;
use crate::options::Request;
use crate::pixels::MAX_CHANNELS;
use crate::plan::{Geometry, Settings};
use crate::{Alpha, Method, PixelFormat, Sampling, Transfer};

/// What all pages of an output share.
pub(super) struct OutputJob<'a> {
    pub request: &'a Request,
    pub abilities: Abilities,
    pub settings: &'a OutputSettings,
    /// Set if several pictures are written.
    pub kind: Option<SequenceKind>,
    pub has_all_pages: bool,
    pub can_read_again: bool,
    pub instructions: Instructions,
}

pub(super) struct PageJob<'a> {
    pub source: SourceRef<'a>,
    /// Its sampling is fitted to that source.
    pub request: Request,
    pub geometry: Geometry,
    pub target: PageTarget,
    /// An OpenEXR part's ids, which take the same geometry with nearest.
    pub ids: Option<SourceRef<'a>>,
}

impl PageJob<'_> {
    /// Whether the source's samples reach the encoder untouched.
    pub fn is_copy(&self) -> bool {
        self.request.sampling().method == Method::Nearest
            && self.geometry.is_identity()
            && self.source.format().sample == self.target.working_sample
            && self.target.stores_unchanged()
    }
}

/// What of a page is resampled, and where its pixels go.
struct PlacedPage<'a> {
    source: SourceRef<'a>,
    ids: Option<SourceRef<'a>>,
    geometry: Geometry,
    /// From the result to the whole picture, for the metadata.
    to_source: Option<Affine>,
    /// Set if the windows of a render have moved.
    metadata: Option<Metadata>,
}

impl OutputJob<'_> {
    fn is_nearest(&self, usual: &PageSource<'_>) -> bool {
        self.request.sampling().method == Method::Nearest
            || usual.metadata.form.as_ref().is_some_and(|it| it.meaning == Meaning::Id)
    }

    /// The form of sample to write, and the reading of the file that it needs.
    pub fn form(&self, usual: &PageSource<'_>, warnings: &mut Vec<String>) -> Result<(Form, Reading)> {
        let (stored, is_nearest) = (usual.metadata.form.as_ref(), self.is_nearest(usual));
        let reading = |form: &Form| match form.meaning {
            _ if self.abilities.is_render && usual.metadata.render.as_ref().is_some_and(|it| !it.is_whole) => {
                Reading::Render
            }
            Meaning::Index(_) | Meaning::Ink => Reading::Stored,
            _ if is_nearest && form.is_wide() => Reading::Stored,
            _ => Reading::Usual,
        };
        let format = usual.source.format();
        let obstacle = stored.filter(|form| reading(form) == Reading::Stored).and_then(|form| match &form.meaning {
            _ if !self.can_read_again => Some("a long pipe is read only once"),
            _ if self.settings.flatten && format.alpha.is_some_and(|(_, kind)| kind != Alpha::None) => {
                Some("they are laid over the background")
            }
            Meaning::Ink if self.settings.strip => Some("without their profile they are converted to sRGB"),
            Meaning::Index(_) if self.settings.strip && self.to_srgb(usual, &mut Vec::new()).is_some() => {
                Some("its colours are converted to sRGB")
            }
            Meaning::Index(palette) if background::index(palette, self.request.sampling().background).is_none() => {
                Some("the background is not among its colours")
            }
            _ => None,
        });
        let added = usize::from(self.adds_alpha(format, false, self.has_missing(usual), &mut Vec::new()));
        let written = PixelFormat { channels: format.channels + added, ..format };
        let form = self.settings.form((written, stored), is_nearest, obstacle, &self.abilities, warnings)?;
        if reading(&form) == Reading::Stored && form.is_wide() && format.channels * form.bytes() / 2 > MAX_CHANNELS {
            fail!(CannotHold: "nearest copies at most {} bands of {} bits; a depth of float takes all", 2 * MAX_CHANNELS / form.bytes(), form.bits);
        }
        Ok((form.clone(), reading(&form)))
    }

    fn has_missing(&self, usual: &PageSource<'_>) -> bool {
        self.request.sampling().no_data.is_some() || usual.input.is_some_and(Input::has_missing)
    }

    /// Works the geometry out. It is asked of the whole picture, which is not always what was decoded.
    fn place<'a>(
        &self,
        usual: PageSource<'a>,
        read: PageSource<'a>,
        request: &Request,
        warnings: &mut Vec<String>,
    ) -> Result<PlacedPage<'a>> {
        let whole_size = match (&usual.metadata.render, usual.input) {
            (Some(render), _) => render.display.size(),
            (None, Some(input)) => input.whole_size().into(),
            (None, None) => usual.source.size().into(),
        };
        let mut geometry = Geometry::new(self.request, whole_size)?;
        let (size, to_source) = (geometry.region.size(), Affine::to_source(&geometry));
        // Ids take nearest whatever was asked for, and a preset gives nearest a grid of its own.
        if request.sampling().method != self.request.sampling().method {
            geometry = Geometry::new(request, whole_size)?;
        }
        let ids = read.input.and_then(Input::ids);
        let Some(render) = read.metadata.render.as_ref().filter(|_| self.abilities.is_render) else {
            let geometry = match read.input {
                Some(input) => input.in_decoded_pixels(geometry),
                None => geometry,
            };
            let (source, ids) = (SourceRef::Lent(read.source), ids.map(SourceRef::Lent));
            return Ok(PlacedPage { source, ids, geometry, to_source, metadata: None });
        };
        let DataWindow { geometry, crop, start } =
            data_window(render, request, geometry, to_source, read.source.size().into(), warnings)?;
        let cropped = |source| match crop {
            Some(rect) => SourceRef::made(Cropped(source, rect)),
            None => SourceRef::Lent(source),
        };
        let metadata = Metadata { render: Some(render.clone().moved(to_source, size, start)), ..read.metadata.clone() };
        Ok(PlacedPage {
            source: cropped(read.source),
            ids: ids.map(cropped),
            geometry,
            to_source,
            metadata: Some(metadata),
        })
    }

    /// `read` is the page in the reading that [`Self::form`] chose.
    pub fn page_job<'a>(
        &self,
        [usual, read]: [PageSource<'a>; 2],
        (form, reading): (Form, Reading),
        page: Page,
        warnings: &mut Vec<String>,
    ) -> Result<PageJob<'a>> {
        let mut request = self.request.clone();
        // What surrounds a flattened picture is white too, whether or not it had alpha. Missing samples stay so.
        let background = &mut request.sampling_mut().background;
        let stays_missing = background.is_none() && self.has_missing(&usual);
        if self.settings.flatten && reading != Reading::Stored && !stays_missing {
            *background = Some(background::over_white(background.unwrap_or_default()));
        }
        let asked = &request.sampling().clone();
        if self.is_nearest(&usual) {
            request.sampling_mut().method = Method::Nearest;
        }
        let PlacedPage { mut source, ids, geometry, to_source, metadata } =
            self.place(usual, read, &request, warnings)?;
        if let Some(input) = read.input {
            input.check_request(self.request)?;
            *request.sampling_mut() = input.adapt(request.sampling().clone());
        }

        let is_stored = reading == Reading::Stored;
        let (is_verbatim, sampling) = (is_stored && form.meaning != Meaning::Ink, request.sampling_mut());
        let (mask, marker) = (read.input.and_then(Input::mask), sampling.no_data.map(f32::from_bits));
        let has_missing = mask.is_some() || marker.is_some();
        let to_srgb = self.to_srgb(&read, warnings).filter(|_| !is_stored);
        if self.adds_alpha(source.format(), is_stored, has_missing, warnings) {
            source = SourceRef::made(Converted::with_alpha(source));
        }
        if is_stored {
            sampling.stored_background =
                background::stored(&form, asked.background, usual.source.format(), read.metadata);
            sampling.linear = false;
        } else if let Some(conversion) = &to_srgb {
            sampling.background = sampling.background.map(|rgba| conversion.before(rgba));
        }
        let (decoded, alpha) = (source.format(), Settings::new(sampling)?.alpha(source.format()));
        if has_missing && alpha == Alpha::Straight && sampling.method != Method::Nearest {
            warnings.push("it has both alpha and missing samples, so colour is not weighted by alpha".into());
        }
        let own_curves = own_curves(read.metadata, decoded, sampling, warnings);
        let has_mask = mask.is_some() || has_missing && self.abilities.masks_no_data();
        if has_mask || own_curves.is_some() {
            if let Some(curves) = &own_curves {
                sampling.background = sampling.background.map(|rgba| background::in_light(rgba, curves, decoded));
            }
            let background_is_missing = has_missing && asked.background.is_none();
            sampling.stored_background = match &sampling.stored_background {
                Some(samples) if !background_is_missing => {
                    Some(samples.iter().map(|it| it / decoded.sample.full_scale()).collect())
                }
                _ => None,
            };
            sampling.no_data = has_missing.then_some(f32::NAN.to_bits());
            source =
                SourceRef::made(Converted::to_floats(source, marker, mask, own_curves.clone().map(|it| (it, alpha))));
        }

        let stored = usual.metadata.form.clone().unwrap_or(Form::of(usual.source.format().sample));
        let format = if is_verbatim && form.is_wide() {
            PixelFormat { sample: decoded.sample, ..usual.source.format() }
        } else {
            decoded
        };
        let draft = Draft {
            page,
            size: geometry.region.size(),
            format,
            resampled: source.format(),
            is_verbatim,
            markers: [marker, sampling.no_data.map(f32::from_bits)],
            has_mask,
            own_curves,
            to_srgb,
            instructions: self.instructions,
            asked,
            sampling,
            metadata: metadata.as_ref().unwrap_or(read.metadata),
            change: Change {
                request: self.request,
                to_source,
                forms: [stored, form],
                has_all_pages: self.has_all_pages,
            },
        };
        let target = draft.decide(&self.abilities, self.settings, warnings)?;
        // At the source's own size, every kernel but Mitchell's has a single tap, which nearest takes far faster.
        if geometry.is_whole_pixel_cut()
            && sampling.method != Method::Mitchell
            && alpha != Alpha::Straight
            && !sampling.linear
        {
            sampling.method = Method::Nearest;
        }
        Ok(PageJob { target, source, request, geometry, ids })
    }

    /// All frames of an animation have alpha if any needs it, and so has a picture on a transparent background.
    fn adds_alpha(&self, format: PixelFormat, is_stored: bool, has_missing: bool, warnings: &mut Vec<String>) -> bool {
        let is_asked = self.request.sampling().background.is_some_and(|[.., alpha]| alpha < 1.0);
        let others_have_it = matches!(self.kind, Some(SequenceKind::Animation { has_alpha: true, .. }));
        let (is_needed, cannot) = (is_asked || others_have_it, is_stored || has_missing && !others_have_it);
        let (is_plain, name) = (matches!(format.channels, 1 | 3), self.abilities.name);
        if format.alpha.is_some() || !is_needed || self.settings.flatten {
            return false;
        } else if self.abilities.alpha.is_empty() {
            warnings.push(format!("{name} cannot hold alpha, so the background is opaque"));
        } else if !is_plain || cannot && self.settings.depth != Depth::Kept {
            warnings.push("its samples are data that takes no alpha, so the background is opaque".into());
        }
        is_plain && !cannot && !self.abilities.alpha.is_empty()
    }

    /// The conversion that keeps the colours, where the output will not name their space.
    fn to_srgb(&self, page: &PageSource<'_>, warnings: &mut Vec<String>) -> Option<ToSrgb> {
        let (colour, format) = (&page.metadata.colour, page.source.format());
        if !(self.settings.strip || self.abilities.needs_srgb) || !colour.is_named() || colour.hdr_name().is_some() {
            return None;
        }
        let conversion = colour.profile_for(format).and_then(|profile| ToSrgb::new(&profile));
        if conversion.is_none() && self.settings.strip {
            warnings.push("its colour profile cannot be used, so it is dropped and the values stay as they are".into());
        }
        conversion.filter(ToSrgb::changes_colours)
    }
}

/// The curves to filter by, if linear light is asked for and they are not the resampler's own.
fn own_curves(
    metadata: &Metadata,
    format: PixelFormat,
    sampling: &Sampling,
    warnings: &mut Vec<String>,
) -> Option<Arc<Curves>> {
    if !(sampling.linear
        && sampling.method != Method::Nearest
        && format.transfer == Transfer::Srgb
        && metadata.colour.is_named())
    {
        return None;
    }
    let curves = metadata.colour.profile_for(format).and_then(|profile| Curves::new(&profile));
    if curves.is_none() {
        warnings.push("its colour profile has no usable curve, so linear light is by sRGB's".into());
    }
    curves.filter(|curves| !curves.are_srgb()).map(Arc::new)
}
