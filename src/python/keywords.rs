//! Keyword arguments become options.

use std::cell::RefCell;
use std::str::FromStr;

use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use crate::{Alpha, Error, Rect, Resize, Sampling, Warp};

const SIZE: &str = "(width, height) in whole numbers from 1 on";
const REGION: &str = "(x, y, width, height) in whole numbers from 0 on";
const FLAG: &str = "True or False";

/// The keywords that have not been read yet. `None` stands for the default.
pub(super) struct Keywords<'py>(RefCell<Vec<(PyBackedStr, Bound<'py, PyAny>)>>);

impl<'py> Keywords<'py> {
    /// A call has few keywords, so a list of them is searched in far less time than a dictionary.
    pub fn new(keywords: &Bound<'py, PyDict>) -> PyResult<Self> {
        let mut list = Vec::with_capacity(keywords.len());
        for (name, value) in keywords {
            list.push((name.extract()?, value));
        }
        Ok(Self(RefCell::new(list)))
    }

    /// `expected` completes "It must be".
    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str, expected: &str) -> PyResult<Option<T>> {
        let Some(index) = self.0.borrow().iter().position(|(given, _)| given == name) else { return Ok(None) };
        let (_, value) = self.0.borrow_mut().remove(index);
        value.extract::<Option<T>>().map_err(|error| {
            let (error, py): (PyErr, _) = (error.into(), value.py());
            let message = format!("{name} must be {expected}, not {value:?}");
            if error.is_instance_of::<PyOverflowError>(py) || error.is_instance_of::<PyValueError>(py) {
                PyValueError::new_err(message)
            } else {
                PyTypeError::new_err(message)
            }
        })
    }

    pub fn choice<T: FromStr<Err = Error>>(&self, name: &str) -> PyResult<Option<T>> {
        Ok(self.take::<PyBackedStr>(name, "a name")?.map(|name| name.parse()).transpose()?)
    }

    /// Refuses any that is left.
    pub fn finish(self) -> PyResult<()> {
        match self.0.borrow().first() {
            Some((name, _)) => Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
            None => Ok(()),
        }
    }

    pub fn sampling(&self) -> PyResult<Sampling> {
        let mut sampling = Sampling::new().alpha(self.choice("alpha")?.unwrap_or(Alpha::None));
        sampling = set(sampling, self.choice("method")?, Sampling::method);
        sampling = set(sampling, self.choice("like")?, Sampling::like);
        sampling = set(sampling, self.choice("grid")?, Sampling::grid);
        sampling = set(sampling, self.choice("nearest_rounding")?, Sampling::nearest_rounding);
        sampling = set(sampling, self.choice("edge")?, Sampling::edge);
        sampling = set(sampling, self.take("cubic_a", "a number")?, Sampling::cubic_a);
        sampling = set(sampling, self.take("antialias", FLAG)?, Sampling::antialias);
        sampling = set(sampling, self.take("antiring", FLAG)?, Sampling::antiring);
        sampling = set(sampling, self.take("denoise", FLAG)?, Sampling::denoise);
        sampling = set(sampling, self.take("linear", FLAG)?, Sampling::linear);
        sampling = set(sampling, self.take("background", "a colour")?, Sampling::background);
        sampling = set(sampling, self.take("nodata", "a number")?, Sampling::no_data);
        // The Python half alone gives these two.
        sampling.stored_background = self.take("_stored_background", "a list")?;
        sampling.sums_steps = self.take("_sums_steps", FLAG)?.unwrap_or(false);
        Ok(set(sampling, self.take("min_valid", "a number")?, Sampling::min_valid))
    }

    pub fn resize(&self) -> PyResult<Resize> {
        let size: Option<[Option<u32>; 2]> =
            self.take("size", "(width, height) in whole numbers from 1 on, of which one may be None")?;
        let mut resize = match (size, self.take::<[f64; 2]>("scale", "a number, or one for x and one for y")?) {
            (Some([Some(width), Some(height)]), None) => Resize::to(width, height),
            (Some([Some(width), None]), None) => Resize::to_width(width),
            (Some([None, Some(height)]), None) => Resize::to_height(height),
            (None, Some([x, y])) => Resize::by_xy(x, y),
            _ => return Err(PyTypeError::new_err("give either a size or a scale")),
        };
        resize = set(resize, self.choice("fit")?, Resize::fit);
        resize = set(resize, self.take("enlarge", FLAG)?, Resize::enlarge);
        let crop = self.take::<[f64; 4]>("crop", "(x, y, width, height)")?;
        resize = set(resize, crop, |resize, [x, y, width, height]| resize.crop(x, y, width, height));
        Ok(set(resize, self.region()?, Resize::region).sampling(self.sampling()?))
    }

    /// Gives `warp` the options that all warps have.
    pub fn warp(&self, mut warp: Warp) -> PyResult<Warp> {
        warp = set(warp, self.take::<[u32; 2]>("size", SIZE)?, |warp, [width, height]| warp.size(width, height));
        Ok(set(warp, self.region()?, Warp::region).sampling(self.sampling()?))
    }

    fn region(&self) -> PyResult<Option<Rect>> {
        Ok(self.take::<[u32; 4]>("region", REGION)?.map(|[x, y, width, height]| Rect::new(x, y, width, height)))
    }
}

fn set<O, T>(options: O, value: Option<T>, setter: fn(O, T) -> O) -> O {
    value.into_iter().fold(options, setter)
}
