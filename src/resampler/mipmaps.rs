//! A chain of mip levels in host memory.

use super::object::Resampler;
use crate::plan::Coverage;
use crate::{Image, ImageView, IntoView, Mipmaps, Result, Sample};

impl Resampler {
    /// The mip levels below `source`, from the largest down to 1×1. For the pixels of an sRGB texture, set
    /// [`Sampling::linear`](crate::Sampling::linear).
    ///
    /// ```
    /// use wgpu_resample::{Image, Mipmaps, Resampler};
    ///
    /// let levels = Resampler::new().mipmaps(&Image::<u8>::new(10, 4, 4)?, &Mipmaps::new())?;
    /// assert_eq!(Vec::from_iter(levels.iter().map(|it| (it.width(), it.height()))), [(5, 2), (2, 1), (1, 1)]);
    /// # Ok::<(), wgpu_resample::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`run`](Self::run), and [`Error::InvalidValue`](crate::Error::InvalidValue) for a cutoff that is out
    /// of range or has no alpha channel to test, and for [`Method::Neural`](crate::Method::Neural).
    pub fn mipmaps<'a, S: IntoView<'a>>(&mut self, source: S, mipmaps: &Mipmaps) -> Result<Vec<Image<S::Sample>>> {
        mipmaps.check_method()?;
        let (top, mut levels) = (source.into_view()?, Vec::new());
        let coverage = Coverage::new(mipmaps, top.format())?;
        for _ in 0..top.width().max(top.height()).ilog2() {
            let above = levels.last().map_or(top, Image::view);
            levels.push(self.run(above, &mipmaps.step([above.width(), above.height()]))?);
        }
        if let Some(coverage) = coverage {
            let top = histogram(top, coverage);
            for level in &mut levels {
                let scale = coverage.alpha_scale(&top, &histogram(level.view(), coverage));
                scale_alpha(level, coverage, scale);
            }
        }
        Ok(levels)
    }
}

fn opacity<T: Sample>(pixel: &[T], coverage: Coverage) -> f64 {
    pixel[coverage.alpha_channel].into() / f64::from(T::TYPE.full_scale())
}

fn histogram<T: Sample>(level: ImageView<'_, T>, coverage: Coverage) -> [u64; Coverage::BINS] {
    let mut counts = [0; Coverage::BINS];
    for pixel in level.rows().flat_map(|row| row.chunks_exact(level.channels())) {
        counts[Coverage::bin(opacity(pixel, coverage))] += 1;
    }
    counts
}

fn scale_alpha<T: Sample>(level: &mut Image<T>, coverage: Coverage, scale: f64) {
    let (channels, alpha) = (level.channels(), coverage.alpha_channel);
    for pixel in level.as_mut_slice().chunks_exact_mut(channels) {
        let factor = scale.min(1.0 / opacity(pixel, coverage).max(0.0));
        for sample in if coverage.is_premultiplied { pixel } else { &mut pixel[alpha..=alpha] } {
            *sample = T::rounded((*sample).into() * factor);
        }
    }
}
