//! A model's input in host memory.

use super::object::Resampler;
use crate::pixels::Layout;
use crate::{Error, Operation, PixelFormat, Result, SampleType, Source, TensorFormat};

impl Resampler {
    /// Runs `operation` into a tensor, as a [`Recorder`](crate::gpu::Recorder) does on a device. `T` is `f32`, or for
    /// half floats `half::f16` or `u16`. Alpha is dropped or filled in as opaque, and one channel is repeated into three.
    ///
    /// # Errors
    /// Those of [`run_from`](Self::run_from), and [`Error::InvalidValue`] for a format that makes no sense or a slice
    /// that is not of its size.
    pub fn run_to_tensor<T: bytemuck::Pod>(
        &mut self,
        source: &dyn Source,
        operation: &impl Operation,
        format: &TensorFormat,
        tensor: &mut [T],
    ) -> Result<()> {
        format.check()?;
        let job = self.plan(source, operation.request(), None, SampleType::F32)?;
        let Layout { width, height, format: PixelFormat { channels, .. } } = job.output();
        let (needed, size) = (format.bytes(width, height), format.sample_bytes());
        if size_of::<T>() != size || size_of_val(tensor) as u64 != needed {
            let given = format!("of {} samples of {} bytes", tensor.len(), size_of::<T>());
            return Err(Error::invalid("tensor", given, format!("the result has {} of {size}", needed / size as u64)));
        }
        let [expected, actual] = [channels, format.channels].map(|channels| [width, height, channels as u32]);
        let sources =
            source.format().converted_to(format.channels).ok_or(Error::DestinationMismatch { expected, actual })?;
        format.store(job.into_image::<f32>()?.view(), &sources, bytemuck::cast_slice_mut(tensor));
        Ok(())
    }
}
