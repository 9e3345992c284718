//! The short way for the commonest call: a small array to a size. On the usual way, checking and describing the arrays in Python
//! takes several times as long as such a resize does.

use numpy::{Element, PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::claims::{Claim, Rows, Use};
use super::keywords::Keywords;
use super::resamplers::Running;
use crate::{ImageView, ImageViewMut, Resize, Sample, Sampling};

/// This path zeroes its result first, which would cost a larger one more than it saves.
const MAX_SAMPLES: usize = 1 << 18;

/// The options of such calls.
#[pyclass(frozen)]
pub(super) struct Stretch {
    sampling: Sampling,
    running: Running,
}

#[pymethods]
impl Stretch {
    #[new]
    fn new(keywords: Bound<'_, PyDict>) -> PyResult<Self> {
        let keywords = Keywords::new(&keywords)?;
        let (sampling, running) = (keywords.sampling()?, Running::new(&keywords)?);
        keywords.finish().map(|()| Self { sampling, running })
    }

    /// `None` if the call must go the usual way, which also names any mistake.
    fn run<'py>(&self, array: &Bound<'py, PyAny>, size: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (Ok(array), Ok(size)) = (array.cast_exact::<PyUntypedArray>(), size.extract()) else { return Ok(None) };
        if let Ok(array) = array.cast() {
            self.run_on::<u8>(array, size)
        } else if let Ok(array) = array.cast() {
            self.run_on::<u16>(array, size)
        } else {
            array.cast().map_or(Ok(None), |array| self.run_on::<f32>(array, size))
        }
    }
}

impl Stretch {
    fn run_on<'py, T: Sample + Element>(
        &self,
        array: &Bound<'py, PyArrayDyn<T>>,
        (width, height): (u32, u32),
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some(rows) = WholeRows::of(array) else { return Ok(None) };
        let shape = [height as usize, width as usize, rows.channels];
        if !(1..=MAX_SAMPLES).contains(&shape.into_iter().fold(1, usize::saturating_mul)) {
            return Ok(None);
        }
        let claimed = Rows::new(array.data(), rows.span(), rows.width as usize * rows.channels, rows.stride);
        let _reading = Claim::new(array.py(), claimed, Use::Reading)?;
        // SAFETY: the array's samples are aligned, these run from its first to its last, and the claim keeps our writers away.
        let samples = unsafe { std::slice::from_raw_parts(array.data(), rows.span()) };
        let source = ImageView::with_stride(samples, rows.width, rows.height, rows.channels, rows.stride)?;
        let result = PyArrayDyn::<T>::zeros(array.py(), &shape[..array.ndim()], false);
        let mut writing = result.try_readwrite()?;
        let out = ImageViewMut::new(writing.as_slice_mut()?, width, height, rows.channels)?;
        let resize = Resize::to(width, height).sampling(self.sampling.clone());
        self.running.run(array.py(), true, |resampler| resampler.run_into(source, &resize, out))?;
        Ok(Some(result.into_any()))
    }
}

/// The layout of an array that holds whole rows from the top down.
struct WholeRows {
    width: u32,
    height: u32,
    channels: usize,
    /// In samples.
    stride: usize,
}

impl WholeRows {
    fn of<T: Element>(array: &Bound<'_, PyArrayDyn<T>>) -> Option<Self> {
        let size = size_of::<T>();
        let ([height, width, channels], [row, pixel, sample]) = match (array.shape(), array.strides()) {
            (&[height, width], &[row, pixel]) => ([height, width, 1], [row, pixel, size as isize]),
            // H×W×1 takes the usual way, since `resize` keeps that axis and `cv2.resize` drops it.
            (&[height, width, channels @ 2..=4], &[row, pixel, sample]) => {
                ([height, width, channels], [row, pixel, sample])
            }
            _ => return None,
        };
        let [width, height] = [width, height].map(|side| i32::try_from(side).ok().filter(|&side| side > 0));
        let (width, height, row) = (width? as u32, height? as u32, usize::try_from(row).ok()?);
        let is_packed = [pixel, sample] == [channels * size, size].map(|bytes| bytes as isize);
        let is_aligned = array.data().is_aligned() && row.is_multiple_of(size);
        (is_packed && is_aligned && row / size >= width as usize * channels).then_some(Self {
            width,
            height,
            channels,
            stride: row / size,
        })
    }

    /// The samples from the first to the last.
    fn span(&self) -> usize {
        (self.height as usize - 1) * self.stride + self.width as usize * self.channels
    }
}
