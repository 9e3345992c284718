//! A file as a source of pixels.

use std::any::Any;
use std::fmt;

use crate::error::checked_region;
use crate::files::decode::{
    Body, Converted, Limit, Picture, Pixels, Reading, Sequence, SequenceKind, Streamed, catch_decoder_panic, guarded,
    turned_upright, with_pixels,
};
use crate::files::error::{self, Error, Warning, fail};
use crate::files::formats::Format;
use crate::files::metadata::{Form, Meaning, Metadata, NoData};
use crate::options::Request;
use crate::plan::Geometry;
use crate::source::must_hold;
use crate::{
    Access, Cancellation, Edge, Image, PixelFormat, Rect, Resize, Sample, Sampling, Source, SourceResult, Transfer,
};

/// A picture from a file, with its metadata. It is a [`Source`], and what [`Output::write`](crate::files::Output::write) takes.
///
/// A large PNG, PNM, TIFF, baseline JPEG, or HEIC or AVIF in a grid is decoded as it is needed, so damage in its pixels may show only then. So is each page or
/// frame after the first. Other pictures are decoded when they are opened.
pub struct Input {
    picture: Picture,
    origin: Origin,
    /// What marks a missing sample as it is decoded.
    marker: Option<f32>,
    warnings: Vec<Warning>,
}

/// The file that a picture is from, and how it was opened.
pub(super) struct Origin {
    pub format: Format,
    /// Gives its other pages, and other readings of this one.
    pub sequence: Option<Sequence>,
    pub page: Option<usize>,
    pub held: Limit,
    pub upright: bool,
    pub no_data: Option<f64>,
    pub thumbnails: Vec<Resize>,
    pub cancellation: Cancellation,
    /// A warning that holds for every page and reading.
    pub warning: Option<&'static str>,
}

impl Origin {
    /// Turns a decoder's picture upright, and guards all later decoding of it.
    fn finished(&self, mut picture: Picture) -> error::Result<Picture> {
        if self.upright {
            picture = catch_decoder_panic(|| turned_upright(picture, self.held))?;
        }
        Ok(Picture { body: guarded(picture.body), mask: picture.mask.map(guarded), ..picture })
    }

    /// `index` counts from the first page that is taken.
    fn picture(&self, index: usize, reading: Reading) -> error::Result<Picture> {
        let Some(sequence) = &self.sequence else { fail!(Unsupported: "it cannot be read again") };
        self.finished(catch_decoder_panic(|| sequence.picture(self.page.unwrap_or(0) + index, reading))?)
    }

    /// Finds what marks the missing samples of a picture. An index does not survive its palette, and gives a mask.
    fn marker(&self, picture: &mut Picture, index: usize, reading: Reading) -> error::Result<Option<f32>> {
        let (sample, Metadata { form, no_data, .. }) = (picture.format.sample, &mut picture.metadata);
        let form = form.clone().unwrap_or(Form::of(sample));
        if let Some(value) = self.no_data
            && no_data.get_or_insert(NoData::of(value)).value(&form).is_none()
        {
            let [least, most] = form.range();
            let reason = format!("its samples are whole numbers from {least} to {most}");
            return Err(crate::Error::invalid("no-data value", value, reason).into());
        }
        let marker = no_data.as_ref().and_then(|it| it.marker(&form, sample));
        match (&form.meaning, reading, marker) {
            (Meaning::Index(_), Reading::Usual, Some(marker)) => {
                let indices: Box<dyn Streamed> = match self.picture(index, Reading::Stored)?.body {
                    Body::Held(pixels) => Box::new(pixels),
                    Body::Streamed(source) if source.access() == picture.body.source().access() => source,
                    other => Box::new(other.into_pixels(self.held)?),
                };
                picture.mask = Some(Body::Streamed(Box::new(Converted::to_mask(indices, marker))));
            }
            (Meaning::Ink, Reading::Usual, Some(_)) => picture.metadata.uncarried.push("no-data value"),
            (_, Reading::Stored, _) if form.is_wide() => {}
            _ => return Ok(marker),
        }
        Ok(None)
    }
}

impl Input {
    pub(super) fn new(picture: Picture, mut origin: Origin) -> error::Result<Self> {
        let mut picture = origin.finished(picture)?;
        let marker = origin.marker(&mut picture, 0, Reading::Usual)?;
        // The file is closed, and a pipe's bytes are freed, unless there is more to read.
        let has_other_reading = picture.metadata.form.is_some() || picture.metadata.render.is_some();
        origin.sequence.take_if(|sequence| sequence.count == 1 && !has_other_reading);
        let mut input = Self { picture, origin, marker, warnings: Vec::new() };
        let mask = input.mask().map(|_| "its mask is left out, so the samples under it count as valid".into());
        input.warnings = input.known_warnings().chain(input.left_out()).chain(mask).map(Warning).collect();
        Ok(input)
    }

    /// Another page of the file, or another reading of this one.
    pub(crate) fn page(&self, index: usize, reading: Reading) -> error::Result<Self> {
        let mut picture = self.origin.picture(index, reading)?;
        let marker = self.origin.marker(&mut picture, index, reading)?;
        let (thumbnails, cancellation) = (self.origin.thumbnails.clone(), self.origin.cancellation.clone());
        let origin = Origin { sequence: None, thumbnails, cancellation, ..self.origin };
        Ok(Self { picture, origin, marker, warnings: Vec::new() })
    }

    pub(crate) fn can_be_read_again(&self) -> bool {
        self.origin.sequence.is_some()
    }

    /// The warnings that opening it gave, for whoever takes all its pages and its mask.
    pub(crate) fn known_warnings(&self) -> impl Iterator<Item = String> {
        self.picture.warnings.iter().cloned().chain(self.origin.warning.map(String::from))
    }

    /// The warning for whoever takes only the first picture.
    pub(crate) fn left_out(&self) -> Option<String> {
        (self.pages() > 1).then(|| format!("it holds {} pictures; only the first is used", self.pages()))
    }

    /// The format of the file.
    pub fn file_format(&self) -> Format {
        self.origin.format
    }

    /// How many pages, frames or parts are taken from the file. As a [`Source`], the input is the first of them.
    pub fn pages(&self) -> usize {
        self.origin.sequence.as_ref().filter(|_| self.origin.page.is_none()).map_or(1, |sequence| sequence.count)
    }

    pub(crate) fn kind(&self) -> Option<SequenceKind> {
        self.origin.sequence.as_ref().filter(|_| self.pages() > 1).map(|sequence| sequence.kind)
    }

    /// Whether the file has no pages but those that are taken.
    pub(crate) fn has_all_pages(&self) -> bool {
        self.origin.sequence.as_ref().is_none_or(|sequence| sequence.count == self.pages())
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        &self.picture.metadata
    }

    pub(crate) fn mask(&self) -> Option<&dyn Source> {
        self.picture.mask.as_ref().map(Body::source)
    }

    pub(crate) fn has_missing(&self) -> bool {
        self.marker.is_some() || self.picture.mask.is_some()
    }

    pub(crate) fn ids(&self) -> Option<&dyn Source> {
        self.picture.ids.as_ref().map(|ids| ids as &dyn Source)
    }

    /// The width and height of the picture in the file. They are more than its [`size`](Source::size) if it was
    /// [reduced](crate::files::InputOptions::reduce_for).
    pub fn whole_size(&self) -> (u32, u32) {
        self.picture.reduction.map_or(self.size(), |it| it.whole.into())
    }

    /// What of the file is left out or changed in this picture.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Fits `sampling` to this file. In linear light, the background's colour is taken as sRGB. The file's no-data value
    /// marks missing samples, unless another is set. [`Output::write`](crate::files::Output::write) does this itself.
    pub fn adapt(&self, sampling: Sampling) -> Sampling {
        let in_light = |rgba: [f32; 4]| {
            let [red, green, blue, _] = rgba.map(|value| Transfer::Srgb.decode(value.into()) as f32);
            [red, green, blue, rgba[3]]
        };
        let is_linear = self.format().transfer == Transfer::Linear;
        let no_data = sampling.no_data.or(self.marker.map(f32::to_bits));
        Sampling {
            background: sampling.background.map(|rgba| if is_linear { in_light(rgba) } else { rgba }),
            no_data,
            starts_with_rgb: self.metadata().is_rgb == Some(true),
            ..sampling
        }
    }

    /// Decodes its first picture now, and keeps that with its metadata, so that several outputs need one decode. Its
    /// [warnings](Self::warnings) then include those of decoding.
    ///
    /// # Errors
    /// As [`InputOptions::open`](crate::files::InputOptions::open).
    pub fn hold(mut self) -> Result<Self, Error> {
        let (limit, cancellation) = (self.origin.held, &self.origin.cancellation);
        let mut hold = |body| {
            let held = Body::into_pixels_and_warnings(body, limit);
            let (pixels, warnings) = held.map_err(|cause| Error::of_input(cause).unless_cancelled(cancellation))?;
            self.warnings.extend(warnings.iter().cloned().map(Warning));
            self.picture.warnings.extend(warnings);
            Ok::<_, Error>(Body::Held(pixels))
        };
        self.picture.body = hold(self.picture.body)?;
        self.picture.mask = self.picture.mask.map(hold).transpose()?;
        Ok(self)
    }

    /// Whether the file's coding has lost detail, as a JPEG's does. AVIF and HEIC are taken to, and JPEG XL is not.
    pub fn is_lossy(&self) -> bool {
        self.picture.is_lossy || matches!(self.origin.format, Format::Avif | Format::Heic)
    }

    pub(crate) fn cancellation(&self) -> &Cancellation {
        &self.origin.cancellation
    }

    /// The whole picture in memory. `T` is the sample type of its [`format`](Source::format).
    ///
    /// # Errors
    /// [`Error::Resample`] for another type, and those of [`InputOptions::open`](crate::files::InputOptions::open).
    pub fn into_image<T: Sample>(self) -> Result<Image<T>, Error> {
        let Picture { body, format, .. } = self.picture;
        let pixels = body.into_pixels(self.origin.held);
        let pixels = pixels.map_err(|cause| Error::of_input(cause).unless_cancelled(&self.origin.cancellation))?;
        let image = with_pixels!(pixels, image => Box::new(image) as Box<dyn Any>).downcast::<Image<T>>();
        let reason = format!("the file holds {:?}", format.sample);
        let wrong_type = |_| crate::Error::invalid("sample type", format!("{:?}", T::TYPE), reason);
        Ok(image.map_err(wrong_type)?.with_format(format)?)
    }

    /// Checks that the picture was not reduced for another request, and that it may be held if it must be.
    pub(crate) fn check_request(&self, request: &Request) -> error::Result<()> {
        let is_asked = |thumbnail: &Resize| matches!(request, Request::Resize(resize) if *resize == Resize { region: resize.region, ..thumbnail.clone() });
        if !(self.origin.thumbnails.is_empty() || self.origin.thumbnails.iter().any(is_asked)) {
            let reason = "it takes only the resize that it was reduced for";
            return Err(crate::Error::invalid("operation", "for this input", reason).into());
        }
        let wraps = request.sampling().edge == Some(Edge::Wrap);
        if must_hold(self.access(), request.reads_in_any_order(), wraps) {
            self.origin.held.check(<[u32; 2]>::from(self.size()).map(u64::from), self.format().pixel_bytes())?;
        }
        Ok(())
    }

    /// Moves a geometry from the whole picture to the pixels that were decoded.
    pub(crate) fn in_decoded_pixels(&self, geometry: Geometry) -> Geometry {
        match self.picture.reduction {
            Some(reduction) => geometry.in_reduced_source(reduction, self.size().into()),
            None => geometry,
        }
    }

    /// Reads what is left of a pipe, and returns all warnings.
    pub(crate) fn finish(&self) -> error::Result<Vec<String>> {
        let late = self.picture.body.finish()?;
        Ok(self.known_warnings().chain(late).collect())
    }
}

impl Source for Input {
    fn size(&self) -> (u32, u32) {
        self.picture.body.source().size()
    }

    fn format(&self) -> PixelFormat {
        self.picture.format
    }

    fn access(&self) -> Access {
        self.picture.body.source().access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let needed =
            u128::from(checked_region(Some(rect), self.size().into())?.area()) * self.format().pixel_bytes() as u128;
        let too_short = crate::Error::BufferTooShort { unit: "bytes", needed, actual: bytes.len() as u64 };
        let bytes = usize::try_from(needed).ok().and_then(|len| bytes.get_mut(..len)).ok_or(too_short)?;
        let result = self.picture.body.source().read(rect, bytes);
        Ok(result.map_err(|cause| Error::of_input(cause).unless_cancelled(&self.origin.cancellation))?)
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        self.picture.body.source().lend()
    }

    fn __as_input(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Input").field(&self.origin.format).field(&self.size()).field(&self.format()).finish()
    }
}
