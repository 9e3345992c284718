//! A model's input in host memory.

use super::object::Resampler;
use crate::{Error, Image, Operation, Result, Source, TensorFormat};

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
        let ((width, height), channels) =
            (operation.output_size(source.size().0, source.size().1)?, source.format().checked()?.channels);
        let (needed, size) = (format.bytes(width, height), format.sample_bytes());
        if size_of::<T>() != size || size_of_val(tensor) as u64 != needed {
            let given = format!("of {} samples of {} bytes", tensor.len(), size_of::<T>());
            return Err(Error::invalid("tensor", given, format!("the result has {} of {size}", needed / size as u64)));
        }
        let [expected, actual] = [channels, format.channels].map(|channels| [width, height, channels as u32]);
        let sources =
            source.format().converted_to(format.channels).ok_or(Error::DestinationMismatch { expected, actual })?;
        let mut picture = Image::<f32>::new(width, height, channels)?;
        self.run_from(source, operation, &mut picture)?;
        format.store(picture.view(), &sources, bytemuck::cast_slice_mut(tensor));
        Ok(())
    }
}
