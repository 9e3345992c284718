//! One page on its way to an output: which of its readings is resampled, by what request, and into what target.

use std::sync::Arc;

use super::decode::{Converted, Cut, Kind, Reading};
use super::encode::{Abilities, Draft, Page, Target, Wishes};
use super::error::{Result, fail};
use super::input::Input;
use super::metadata::colour::{Curves, ToSrgb};
use super::metadata::{Change, Form, Meaning, Metadata};
use super::{background, windows};
use crate::options::Request;
use crate::pixels::MAX_CHANNELS;
use crate::plan::Settings;
use crate::{Alpha, Method, PixelFormat, Sampling, Source, Transfer};

/// What all pages of an output share.
pub(super) struct Order<'a> {
    pub request: &'a Request,
    pub able: Abilities,
    pub wishes: &'a Wishes,
    /// Set if several pictures are written.
    pub kind: Option<Kind>,
    pub has_all_pages: bool,
    pub can_read_again: bool,
}

/// A picture that is to be resampled.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub source: &'a dyn Source,
    pub input: Option<&'a Input>,
    pub metadata: &'a Metadata,
}

impl<'a> Subject<'a> {
    pub fn of(input: &'a Input) -> Self {
        Self { source: input, input: Some(input), metadata: input.metadata() }
    }
}

pub(super) struct Job<'a> {
    pub source: Stage<'a>,
    pub request: Request,
    pub target: Target,
    /// An OpenEXR part's ids, which take the same request with nearest.
    pub ids: Option<Stage<'a>>,
}

/// A source that is lent, or one that converts another.
pub(super) enum Stage<'a> {
    Lent(&'a dyn Source),
    Made(Box<dyn Source + 'a>),
}

impl<'a> std::ops::Deref for Stage<'a> {
    type Target = dyn Source + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Lent(source) => *source,
            Self::Made(source) => &**source,
        }
    }
}

impl<'a> Stage<'a> {
    fn made(source: impl Source + 'a) -> Self {
        Self::Made(Box::new(source))
    }
}

impl Order<'_> {
    fn is_nearest(&self, usual: &Subject<'_>) -> bool {
        self.request.sampling().method == Method::Nearest
            || usual.metadata.form.as_ref().is_some_and(|it| it.meaning == Meaning::Id)
    }

    /// The form of sample to write, and the reading of the file that it needs.
    pub fn form(&self, usual: &Subject<'_>, warnings: &mut Vec<String>) -> Result<(Form, Reading)> {
        let (stored, is_nearest) = (usual.metadata.form.as_ref(), self.is_nearest(usual));
        let reading = |form: &Form| match form.meaning {
            _ if self.able.is_render && usual.metadata.render.as_ref().is_some_and(|it| !it.is_whole) => {
                Reading::Render
            }
            Meaning::Index(_) | Meaning::Ink => Reading::Stored,
            _ if is_nearest && form.is_wide() => Reading::Stored,
            _ => Reading::Usual,
        };
        let format = usual.source.format();
        let obstacle = stored.filter(|form| reading(form) == Reading::Stored).and_then(|form| match form.meaning {
            _ if !self.can_read_again => Some("a long pipe is read only once"),
            Meaning::Ink if self.wishes.strip => Some("without their profile they are converted to sRGB"),
            Meaning::Index(_) if self.wishes.strip && self.to_srgb(usual, &mut Vec::new()).is_some() => {
                Some("its colours are converted to sRGB")
            }
            Meaning::Index(_) if background::stored(form, self.request.sampling().background, None).is_none() => {
                Some("the background is not among its colours")
            }
            _ => None,
        });
        let has_missing = self.request.sampling().no_data.is_some() || usual.input.is_some_and(Input::has_missing);
        let added = usize::from(self.adds_alpha(format, [false, has_missing], &mut Vec::new()));
        let written = PixelFormat { channels: format.channels + added, ..format };
        let form = self.wishes.form((written, stored), is_nearest, obstacle, &self.able, warnings)?;
        if reading(&form) == Reading::Stored && form.is_wide() && format.channels * form.bytes() / 2 > MAX_CHANNELS {
            fail!(CannotHold: "nearest copies at most {} bands of {} bits; a depth of float takes all", 2 * MAX_CHANNELS / form.bytes(), form.bits);
        }
        Ok((form.clone(), reading(&form)))
    }

    /// `read` is the page in the reading that [`Self::form`] chose.
    pub fn job<'a>(
        &self,
        [usual, read]: [Subject<'a>; 2],
        (form, reading): (Form, Reading),
        page: Page,
        warnings: &mut Vec<String>,
    ) -> Result<Job<'a>> {
        let mut request = self.request.clone();
        let whole = usual.metadata.render.as_ref().map(|it| it.display.size());
        let whole = whole.unwrap_or(usual.input.map_or(usual.source.size(), Input::whole_size).into());
        let (size, to_source) = Change::geometry(self.request, whole)?;
        let (asked, mut source) = (self.request.sampling(), Stage::Lent(read.source));
        let (mut ids, mut metadata) = (read.input.and_then(Input::ids).map(Stage::Lent), None);
        if let Some(render) = read.metadata.render.as_ref().filter(|_| self.able.is_render) {
            let framed = windows::frame(render, &request, (size, to_source), warnings);
            if let Some(cut) = framed.cut {
                source = Stage::made(Cut(read.source, cut));
                ids = read.input.and_then(Input::ids).map(|ids| Stage::made(Cut(ids, cut)));
            }
            let render = Some(render.clone().moved(to_source, size, framed.start));
            (request, metadata) = (framed.request, Some(Metadata { render, ..read.metadata.clone() }));
        }
        if let Some(input) = read.input {
            request = input.prepare(request)?;
        }
        let size = crate::Operation::output_size(&request, source.size().0, source.size().1)?.into();

        let is_stored = reading == Reading::Stored;
        let (is_verbatim, sampling) = (is_stored && form.meaning != Meaning::Ink, request.sampling_mut());
        let (mask, marker) = (read.input.and_then(Input::mask), sampling.no_data.map(f32::from_bits));
        let has_missing = mask.is_some() || marker.is_some();
        let to_srgb = self.to_srgb(&read, warnings).filter(|_| !is_stored);
        if self.is_nearest(&usual) {
            sampling.method = Method::Nearest;
        }
        if self.adds_alpha(source.format(), [is_stored, has_missing], warnings) {
            source = Stage::made(Converted::with_alpha(source));
        }
        if is_stored {
            sampling.stored_background = background::stored(&form, asked.background, read.metadata.no_data.as_ref());
            sampling.linear = false;
        } else if let Some(conversion) = &to_srgb {
            sampling.background = sampling.background.map(|rgba| conversion.before(rgba));
        }
        let (decoded, alpha) = (source.format(), Settings::new(sampling, None)?.alpha(source.format()));
        if has_missing && alpha == Alpha::Straight && sampling.method != Method::Nearest {
            warnings.push("it has both alpha and missing samples, so colour is not weighted by alpha".into());
        }
        let own_curves = own_curves(read.metadata, decoded, sampling, warnings);
        if mask.is_some() || own_curves.is_some() {
            if let Some(curves) = &own_curves {
                sampling.background = sampling.background.map(|rgba| background::in_light(rgba, curves, decoded));
            }
            let is_missing = has_missing && asked.background.is_none();
            sampling.stored_background = sampling
                .stored_background
                .filter(|_| !is_missing)
                .map(|it| it.map(|it| it / decoded.sample.full_scale()));
            sampling.no_data = has_missing.then_some(f32::NAN.to_bits());
            source = Stage::made(Converted::to_floats(source, marker, mask, own_curves.clone().map(|it| (it, alpha))));
        }

        let stored = usual.metadata.form.clone().unwrap_or(Form::of(usual.source.format().sample));
        let format = if is_verbatim && form.is_wide() {
            PixelFormat { sample: decoded.sample, ..usual.source.format() }
        } else {
            decoded
        };
        let draft = Draft {
            page,
            size,
            format,
            resampled: source.format(),
            is_verbatim,
            markers: [marker, sampling.no_data.map(f32::from_bits)],
            has_mask: mask.is_some(),
            own_curves,
            to_srgb,
            alpha: asked.alpha,
            background: asked.background,
            metadata: metadata.as_ref().unwrap_or(read.metadata),
            change: Change {
                operation: self.request,
                to_source,
                forms: [stored, form],
                has_all_pages: self.has_all_pages,
            },
        };
        Ok(Job { target: draft.decide(&self.able, self.wishes, warnings)?, source, request, ids })
    }

    /// All frames of an animation have alpha if any needs it, and so has a picture on a transparent background.
    fn adds_alpha(&self, format: PixelFormat, [is_stored, has_missing]: [bool; 2], warnings: &mut Vec<String>) -> bool {
        let is_asked = self.request.sampling().background.is_some_and(|[.., alpha]| alpha < 1.0);
        let others_have_it = matches!(self.kind, Some(Kind::Animation { has_alpha: true, .. }));
        let (is_needed, cannot) = (is_asked || others_have_it, is_stored || has_missing && !others_have_it);
        let (is_plain, name) = (matches!(format.channels, 1 | 3), self.able.name);
        if format.alpha.is_some() || !is_needed {
            return false;
        } else if self.able.alpha.is_empty() {
            warnings.push(format!("{name} cannot hold alpha, so the background is opaque"));
        } else if !is_plain || cannot && self.wishes.depth != super::encode::Depth::Kept {
            warnings.push("its samples are data that takes no alpha, so the background is opaque".into());
        }
        is_plain && !cannot && !self.able.alpha.is_empty()
    }

    /// The conversion that keeps the colours, where the output will not name their space.
    fn to_srgb(&self, subject: &Subject<'_>, warnings: &mut Vec<String>) -> Option<ToSrgb> {
        let (colour, format) = (&subject.metadata.colour, subject.source.format());
        if !(self.wishes.strip || self.able.needs_srgb) || !colour.is_named() || colour.hdr_name().is_some() {
            return None;
        }
        let conversion = colour.profile_for(format).and_then(|profile| ToSrgb::new(&profile));
        if conversion.is_none() && self.wishes.strip {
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
