//! An operation, and the arrays that it runs on.

use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::claims::{Claim, Rows, Use, in_use};
use super::keywords::Keywords;
use super::resamplers::Running;
use crate::options::{Request, Transform};
use crate::resampler::sample_into;
use crate::{Image, ImageView, ImageViewMut, Operation, Result, Sample, Warp};

/// Flat samples, the width, the height, the channels, and the samples from one row to the next.
type ArrayRows<'py> = (Bound<'py, PyAny>, u32, u32, usize, usize);

/// Calls a function for the sample type of some [`ArrayRows`].
macro_rules! for_sample_type {
    ($rows:ident, $($function:ident).+($($argument:expr),+)) => {
        if $rows.0.is_instance_of::<PyArray1<u8>>() {
            $($function).+::<u8>($($argument),+)
        } else if $rows.0.is_instance_of::<PyArray1<u16>>() {
            $($function).+::<u16>($($argument),+)
        } else {
            $($function).+::<f32>($($argument),+)
        }
    };
}

#[pyclass(frozen, name = "Job")]
pub(super) struct PythonJob {
    request: Request,
    running: Running,
}

#[pymethods]
impl PythonJob {
    #[staticmethod]
    fn resize(keywords: Bound<'_, PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(&keywords)?;
        Self::new(Request::Resize(keywords.resize()?), keywords)
    }

    #[staticmethod]
    fn rotate(keywords: Bound<'_, PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(&keywords)?;
        let degrees = keywords.take("degrees", "a number")?;
        let degrees = degrees.ok_or_else(|| PyTypeError::new_err("degrees must be a number, not None"))?;
        let keeps_size = keywords.take("keep_size", "True or False")?.unwrap_or(false);
        Self::warping(Warp::rotation(degrees).keep_size(keeps_size), keywords)
    }

    #[staticmethod]
    fn warp(matrix: [[f64; 3]; 3], keywords: Bound<'_, PyDict>) -> PyResult<Self> {
        Self::warping(Warp::perspective(matrix), Keywords::new(&keywords)?)
    }

    #[staticmethod]
    fn remap(
        x: PyReadonlyArray1<'_, f32>,
        y: PyReadonlyArray1<'_, f32>,
        width: u32,
        height: u32,
        keywords: Bound<'_, PyDict>,
    ) -> PyResult<Self> {
        let (mut map, x, y) = (Image::new(width, height, 2)?, x.as_slice()?, y.as_slice()?);
        keywords.py().detach(|| {
            for (position, (&x, &y)) in map.as_mut_slice().as_chunks_mut().0.iter_mut().zip(x.iter().zip(y)) {
                *position = [x, y];
            }
        });
        Self::warping(Warp::map(map), Keywords::new(&keywords)?)
    }

    /// Fills `values` with those at `points`.
    #[staticmethod]
    fn sample(
        source: ArrayRows<'_>,
        points: PyReadonlyArray1<'_, f64>,
        values: &Bound<'_, PyArray1<f64>>,
        keywords: Bound<'_, PyDict>,
    ) -> PyResult<()> {
        for_sample_type!(
            source,
            sample(&source, points.as_slice()?, values.try_readwrite()?.as_slice_mut()?, Keywords::new(&keywords)?)
        )
    }

    fn output_size(&self, width: u32, height: u32) -> PyResult<(u32, u32)> {
        Ok(self.request.output_size(width, height)?)
    }

    fn run(&self, source: ArrayRows<'_>, destination: ArrayRows<'_>) -> PyResult<()> {
        for_sample_type!(source, self.run_on(&source, &destination))
    }
}

impl PythonJob {
    fn new(request: Request, keywords: Keywords<'_>) -> PyResult<Self> {
        let running = Running::new(&keywords)?;
        keywords.finish().map(|()| Self { request, running })
    }

    fn warping(warp: Warp, keywords: Keywords<'_>) -> PyResult<Self> {
        Self::new(Request::Warp(keywords.warp(warp)?), keywords)
    }

    fn run_on<T: Sample + Element>(&self, source: &ArrayRows<'_>, destination: &ArrayRows<'_>) -> PyResult<()> {
        let &(ref to, width, height, channels, stride) = destination;
        let (from, _reading) = borrow::<T>(source)?;
        let mut to = to.cast::<PyArray1<T>>()?.try_readwrite().map_err(|_| in_use(Use::Writing))?;
        let _writing = claim(&to, destination, Use::Writing)?;
        let to = ImageViewMut::with_stride(to.as_slice_mut()?, width, height, channels, stride)?;
        let from = view(from.as_slice()?, source)?;
        // Each call brings a map of its own, so a kept one would only hold memory.
        let has_map = matches!(&self.request, Request::Warp(warp) if matches!(warp.transform, Transform::Map(_)));
        self.running.run(source.0.py(), !has_map, |resampler| resampler.run_into(from, &self.request, to))
    }
}

fn borrow<'py, T: Element>(rows: &ArrayRows<'py>) -> PyResult<(PyReadonlyArray1<'py, T>, Claim<'py>)> {
    let samples = rows.0.cast::<PyArray1<T>>()?.try_readonly().map_err(|_| in_use(Use::Reading))?;
    let claim = claim(&samples, rows, Use::Reading)?;
    Ok((samples, claim))
}

fn claim<'py, T: Element>(
    samples: &Bound<'py, PyArray1<T>>,
    (array, width, _, channels, stride): &ArrayRows<'py>,
    wanted: Use,
) -> PyResult<Claim<'py>> {
    Claim::new(array.py(), Rows::new(samples.data(), samples.len(), *width as usize * channels, *stride), wanted)
}

fn view<'a, T: Sample>(
    samples: &'a [T],
    &(_, width, height, channels, stride): &ArrayRows<'_>,
) -> Result<ImageView<'a, T>> {
    ImageView::with_stride(samples, width, height, channels, stride)
}

fn sample<T: Sample + Element>(
    source: &ArrayRows<'_>,
    points: &[f64],
    values: &mut [f64],
    keywords: Keywords<'_>,
) -> PyResult<()> {
    let (sampling, (samples, _reading)) = (keywords.sampling()?, borrow::<T>(source)?);
    // As in the command, these are accepted and the work stays on the CPU.
    Running::new(&keywords)?;
    keywords.finish()?;
    let image = view(samples.as_slice()?, source)?;
    Ok(source.0.py().detach(|| sample_into(image.raw(), points.as_chunks().0, &sampling, values))?)
}
