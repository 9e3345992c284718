//! Goes through the pages or frames of an input, and writes each into the output's container.

use std::collections::HashSet;
use std::time::Duration;

use super::container::Container;
use super::page_job::{OutputJob, PageJob};
use super::page_run::{PageRun, timed};
use super::page_source::{PageSource, as_input};
use crate::files::decode::{Reading, SequenceKind};
use crate::files::encode::tiles::TilesInOrder;
use crate::files::encode::{Encoder, OutputSettings, Page, PageTarget, Place, Writer};
use crate::files::error::{self, Error, Warning};
use crate::files::read::Input;
use crate::options::Request;
use crate::plan::Settings;
use crate::{Cancellation, Method, Resampler, SampleType, Sampling, Source};

/// What came of writing a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// All that was lost or changed, from reading the input on.
    pub warnings: Vec<Warning>,
    /// The time to encode, summed over the threads.
    pub encode_time: Duration,
    /// The time to write, which includes encoding for a format that does not stream.
    pub write_time: Duration,
}

pub(super) struct PageWriter<'a> {
    pub container: Container,
    pub settings: &'a OutputSettings,
    pub tile_side: u32,
    pub on_progress: &'a (dyn Fn(f64) + Sync),
    pub cancellation: Cancellation,
}

impl PageWriter<'_> {
    /// `input` is set if all of its pages are wanted.
    pub fn write_pages(
        &self,
        place: Place<'_>,
        resampler: &mut Resampler,
        source: &dyn Source,
        input: Option<&Input>,
        request: Request,
    ) -> Result<Written, Error> {
        let out = &mut OpenFile { place: Some(place), writer: None, cancellation: self.cancellation.clone() };
        let abilities = self.container.abilities(self.settings);
        let kind = input.and_then(Input::kind).filter(|&kind| (abilities.holds_sequence)(kind));
        let (first, plays) = match kind {
            Some(SequenceKind::Animation { plays, has_poster, .. }) if !abilities.is_scientific => {
                (usize::from(has_poster), Some(plays))
            }
            _ => (0, None),
        };
        let count = input.filter(|_| kind.is_some()).map_or(1, Input::pages) - first;
        let output_job = OutputJob {
            request: &request,
            abilities,
            settings: self.settings,
            kind,
            has_all_pages: input.is_none_or(|input| input.has_all_pages() && count == input.pages()),
            can_read_again: input.is_some_and(Input::can_be_read_again),
            instructions: resampler.instructions(),
        };
        let mut warnings = Vec::new();
        if kind.is_none() {
            warnings.extend(input.and_then(Input::left_out));
        }
        if first > 0 {
            warnings.push("the still picture before its frames is left out".into());
        }
        let usual_reading =
            if kind == Some(SequenceKind::Parts) && abilities.is_render { Reading::Render } else { Reading::Usual };
        // A file that was given as a plain source.
        let file = as_input(source).filter(|_| input.is_none());
        let metadata = file.map(|file| file.metadata().page_independent()).unwrap_or_default();
        warnings.extend(file.into_iter().flat_map(Input::warnings).map(|warning| warning.0.clone()));
        let first_page = input.map_or(PageSource { source, input: None, metadata: &metadata }, PageSource::of);
        let mut page = Page { count, plays: plays.filter(|_| count > 1), ..Page::ONLY };
        let mut written = Written { warnings: Vec::new(), encode_time: Duration::ZERO, write_time: Duration::ZERO };
        let mut given = HashSet::new();
        for index in 0..count {
            let reopen =
                |reading| input.map(|input| input.page(first + index, reading)).transpose().map_err(Error::of_input);
            let later_page = if first + index > 0 { reopen(usual_reading)? } else { None };
            let usual = later_page.as_ref().map_or(first_page, PageSource::of);
            let (form, reading) = output_job.form(&usual, &mut warnings).map_err(Error::of_output)?;
            let other_reading = if reading == Reading::Usual { None } else { reopen(reading)? };
            let read = other_reading.as_ref().map_or(usual, PageSource::of);
            page.index = index;
            let mut job =
                output_job.page_job([usual, read], (form, reading), page, &mut warnings).map_err(Error::of_output)?;
            job.target.ids = resample_ids(resampler, &job)?;

            let mut run = PageRun {
                resampler,
                on_progress: &|done| (self.on_progress)((index as f64 + done) / count as f64),
                is_file: input.is_some(),
                encode_time: &mut written.encode_time,
                write_time: &mut written.write_time,
            };
            let reading_warnings = self.write_page(out, &mut job, &mut run, read.input.or(file))?;
            if let Some(error) = resampler.report().and_then(|report| report.gpu_failure.as_ref()) {
                warnings.push(format!("{error}; the CPU finished the job"));
            }
            page.start += read.metadata.delay.map_or(0.0, |delay| delay.seconds());
            let all = reading_warnings.into_iter().chain(warnings.drain(..)).chain(job.target.late_warnings());
            written.warnings.extend(all.filter(|warning| given.insert(warning.clone())).map(Warning));
        }
        timed(&mut written.write_time, || out.writer.take().map_or(Ok(()), Writer::close)).map_err(Error::of_output)?;
        Ok(written)
    }

    /// Returns the warnings from reading `input`. `out` stays open for further pages.
    fn write_page(
        &self,
        out: &mut OpenFile<'_>,
        job: &mut PageJob<'_>,
        run: &mut PageRun<'_>,
        input: Option<&Input>,
    ) -> Result<Vec<String>, Error> {
        // Damage may show only after the last row that was needed.
        let finish_reading = || input.map_or(Ok(Vec::new()), Input::finish).map_err(Error::of_input);
        match self.container {
            Container::File(encoder) => {
                job.target.strip_rows = encoder.strip_rows(&job.target, job.target.strip_rows);
                job.target.tile = encoder.tile_size(&job.target);
                let writer = out.begin_page(encoder, &job.target).map_err(Error::of_output)?;
                match job.target.tile.filter(|&[_, rows]| rows != job.target.strip_rows) {
                    Some(tile) => run.in_tiles(job, &TilesInOrder::new(job.target.size, tile, encoder, writer))?,
                    None => run.in_strips(job, encoder, writer)?,
                }
                let warnings = finish_reading()?;
                timed(run.write_time, || writer.end(&job.target)).map_err(Error::of_output)?;
                Ok(warnings)
            }
            Container::Pyramid(ref pyramid) => {
                let place = out.place.take().expect("a pyramid has one page");
                let writer = pyramid
                    .create(place, &mut job.target, self.tile_side, &out.cancellation)
                    .map_err(Error::of_output)?;
                run.in_tiles(job, &*writer)?;
                let warnings = finish_reading()?;
                out.cancellation.check()?;
                timed(run.write_time, || writer.commit(&job.target)).map_err(Error::of_output)?;
                Ok(warnings)
            }
        }
    }
}

/// The file that the pages go into. The first one turns its place into a writer.
struct OpenFile<'a> {
    place: Option<Place<'a>>,
    writer: Option<Writer<'a>>,
    cancellation: Cancellation,
}

impl<'a> OpenFile<'a> {
    fn begin_page(&mut self, encoder: &'static dyn Encoder, target: &PageTarget) -> error::Result<&mut Writer<'a>> {
        if let Some(place) = self.place.take() {
            return Ok(self.writer.insert(Writer::new(place, encoder, target, &self.cancellation)?));
        }
        let writer = self.writer.as_mut().expect("the first page has made it");
        writer.begin(target)?;
        Ok(writer)
    }
}

/// Ids cannot be blended, so they take nearest whatever the method is. Outside the picture they are zero.
fn resample_ids(resampler: &mut Resampler, job: &PageJob<'_>) -> Result<Vec<u32>, Error> {
    let Some(ids) = &job.ids else { return Ok(Vec::new()) };
    let mut request = job.request.clone();
    let sampling = request.sampling_mut();
    // A preset would give nearest another rounding than suits the grid of the colours.
    let Settings { rounding, .. } = Settings::new(sampling)?;
    *sampling = Sampling { rounding: Some(rounding), background: None, no_data: None, ..sampling.clone() }
        .method(Method::Nearest);
    let words = resampler.plan(&**ids, request, Some(job.geometry.clone()), SampleType::U16)?.into_image::<u16>()?;
    Ok(bytemuck::pod_collect_to_vec(words.as_slice()))
}
