//! The value at one position, from the same weights as a resize but in `f64`.

use std::array::from_fn;
use std::marker::PhantomData;

use crate::cpu::scalar::{decode, encode, mul_add};
use crate::error::comma_list;
use crate::pixels::{Raw, with_sample};
use crate::plan::{Colour, PointTaps, PositionTaps, Settings};
use crate::{Error, IntoView, Method, Result, Sample, SampleType, Sampling};

/// The weights of so many points are made before any is summed, so that their reads from memory overlap.
const POINTS_AT_ONCE: usize = 64;

/// The interpolated value of each channel at column `x`, row `y`: unrounded, and in the source's own units.
///
/// Pixel centres lie at whole numbers. The edge rule defaults to [`Edge::Clamp`](crate::Edge::Clamp), and
/// [`Method::Area`] averages a box of one pixel. A [missing](Sampling::no_data) value is NaN.
///
/// ```
/// use wgpu_resample::{ImageView, Method, sample};
///
/// let square = ImageView::new(&[10u8, 20, 30, 40], 2, 2, 1)?;
/// assert!((sample(square, 0.3, 0.4, Method::Bilinear)?[0] - 21.0).abs() < 1e-9);
/// # Ok::<(), wgpu_resample::Error>(())
/// ```
///
/// # Errors
/// [`Error::InvalidValue`] for a position that is not finite, a `cubic_a` out of range, or [`Method::Neural`].
pub fn sample<'a>(source: impl IntoView<'a>, x: f64, y: f64, sampling: impl Into<Sampling>) -> Result<Vec<f64>> {
    let source = source.into_view()?.raw();
    let mut values = vec![0.0; source.layout.format.channels];
    sample_into(source, &[[x, y]], &sampling.into(), &mut values)?;
    Ok(values)
}

/// As [`sample`] for many points. `values` has room for the channels of each.
pub(crate) fn sample_into(source: Raw<'_>, points: &[[f64; 2]], sampling: &Sampling, values: &mut [f64]) -> Result<()> {
    let (settings, format) = (Settings::new(sampling)?, source.layout.format);
    if let Some(point) = points.iter().find(|[x, y]| !(x.is_finite() && y.is_finite())) {
        return Err(Error::invalid("position", comma_list(point), "both numbers must be finite"));
    }
    if settings.method == Method::Neural {
        return Err(Error::invalid(
            "method",
            settings.method,
            "it doubles whole pictures, and has no value at one position",
        ));
    }
    let colour = Colour::new(&settings, format, SampleType::F32)?;
    with_sample!(format.sample, T => {
        let picture = Picture::<T> { source, colour: &colour, sample: PhantomData };
        match settings.method {
            Method::Nearest => picture.sample::<1>(&settings, points, values),
            Method::Bilinear => picture.sample::<2>(&settings, points, values),
            Method::Bicubic | Method::Mitchell => picture.sample::<4>(&settings, points, values),
            _ => picture.sample::<0>(&settings, points, values),
        }
    });
    // `nearest` copies a no-data value as it is, and the result must say NaN for it.
    if let Some(marker) = settings.no_data.filter(|_| colour.missing.is_none()) {
        values.iter_mut().filter(|value| **value as f32 == marker).for_each(|value| *value = f64::NAN);
    }
    Ok(())
}

struct Picture<'a, T> {
    source: Raw<'a>,
    colour: &'a Colour,
    sample: PhantomData<T>,
}

impl<T: Sample> Picture<'_, T> {
    /// It is unrolled for `TAPS` along each axis, unless that is zero.
    fn sample<const TAPS: usize>(&self, settings: &Settings, points: &[[f64; 2]], values: &mut [f64]) {
        let (layout, channels) = (self.source.layout, self.source.layout.format.channels);
        let is_plain = !(self.colour.weights_alpha || self.colour.decodes) && self.colour.missing.is_none();
        let [mut columns, mut rows] = layout.size().map(|len| PointTaps::new(len, settings));
        for (points, values) in points.chunks(POINTS_AT_ONCE).zip(values.chunks_mut(POINTS_AT_ONCE * channels)) {
            columns.set::<TAPS>(points, 0);
            rows.set::<TAPS>(points, 1);
            for (point, values) in values.chunks_exact_mut(channels).enumerate() {
                let taps = (columns.at::<TAPS>(point), rows.at::<TAPS>(point));
                if is_plain { self.sum_plain(taps, values) } else { self.sum_decoded(taps, values) }
            }
        }
    }

    #[inline(always)]
    fn stored(&self, column: Option<usize>, row: Option<usize>, channel: usize) -> f64 {
        let (Some(x), Some(y)) = (column, row) else { return self.colour.background_of(channel).into() };
        let at = y * self.source.stride + (x * self.source.layout.format.channels + channel) * size_of::<T>();
        bytemuck::pod_read_unaligned::<T>(&self.source.bytes[at..at + size_of::<T>()]).into()
    }

    /// Each channel is filtered alone, as it is stored.
    #[inline(always)]
    fn sum_plain(&self, (columns, rows): (PositionTaps<'_>, PositionTaps<'_>), values: &mut [f64]) {
        for (channel, value) in values.iter_mut().enumerate() {
            let mut sum = 0.0;
            for (y, vertical) in rows.weighted() {
                let mut along_row = 0.0;
                for (x, horizontal) in columns.weighted() {
                    along_row += self.stored(x, y, channel) * horizontal;
                }
                sum += along_row * vertical;
            }
            *value = sum;
        }
    }

    fn sum_decoded(&self, (columns, rows): (PositionTaps<'_>, PositionTaps<'_>), values: &mut [f64]) {
        let colour = self.colour;
        for group in colour.each_group() {
            let (channels, mut sum) = (&group.unwrap_or([0, 1, 2, 3])[..colour.channels], [0.0; 4]);
            for (y, vertical) in rows.weighted() {
                for (x, horizontal) in columns.weighted() {
                    let pixel = from_fn(|lane| channels.get(lane).map_or(0.0, |&channel| self.stored(x, y, channel)));
                    sum = mul_add(sum, decode(colour, pixel), vertical * horizontal);
                }
            }
            for (lane, (&channel, value)) in channels.iter().zip(encode(colour, sum)).enumerate() {
                let is_missing = colour.missing.is_some_and(|it| sum[2 + lane] < it.least_share.into());
                values[channel] = if is_missing { f64::NAN } else { value };
            }
        }
    }
}
