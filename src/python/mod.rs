//! The native half of the Python package. The half in `wgpu_resample/` has the signatures, and hands over each array as
//! flat samples with a stride. A small plain resize skips that half, and calls `stretch` directly.

mod claims;
mod interrupts;
mod job;
mod keywords;
mod resamplers;
mod stretch;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::Error;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::job::PythonJob;
    #[pymodule_export]
    use super::resamplers::after_fork;
    #[pymodule_export]
    use super::stretch::Stretch;
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        match error {
            Error::OutOfMemory { .. } | Error::GpuOutOfMemory => PyMemoryError::new_err(message),
            Error::NoAdapter { .. } | Error::GpuFailed { .. } => PyRuntimeError::new_err(message),
            _ => PyValueError::new_err(message),
        }
    }
}
