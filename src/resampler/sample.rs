//! The value at one position, from the same weights as a resize but in `f64`.

use crate::cpu::scalar::{decode, encode, fetch, mul_add};
use crate::error::comma_list;
use crate::plan::{Colour, Settings, taps_at};
use crate::{Error, IntoView, Method, Result, SampleType, Sampling};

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
    let (source, settings) = (source.into_view()?.raw(), Settings::new(&sampling.into(), None)?);
    if !(x.is_finite() && y.is_finite()) {
        return Err(Error::invalid("position", comma_list(&[x, y]), "both numbers must be finite"));
    }
    if settings.method == Method::Neural {
        return Err(Error::invalid(
            "method",
            settings.method,
            "it doubles whole pictures, and has no value at one position",
        ));
    }
    let (format, size) = (source.layout.format, source.layout.format.sample.bytes());
    let (columns, rows) = (taps_at(x, source.layout.width, &settings), taps_at(y, source.layout.height, &settings));
    let colour = Colour::new(&settings, format, SampleType::F32)?;
    // `nearest` copies a no-data value as it is, and the result must say NaN for it.
    let is_marker = |value: f64| colour.missing.is_none() && settings.no_data == Some(value as f32);
    let mut result = vec![0.0; format.channels];
    for group in colour.each_group() {
        let (channels, mut sum) = (&group.unwrap_or([0, 1, 2, 3])[..colour.channels], [0.0; 4]);
        for (&(row, vertical), &(column, horizontal)) in
            rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column)))
        {
            let pixel = row.zip(column).map_or(colour.background_bytes(group), |(row, column)| {
                channels
                    .iter()
                    .flat_map(|channel| &source.row(row)[(column * format.channels + channel) * size..][..size])
                    .copied()
                    .collect()
            });
            sum = mul_add(sum, decode(&colour, fetch(&colour, &pixel)), vertical * horizontal);
        }
        for (lane, (&channel, value)) in channels.iter().zip(encode(&colour, sum)).enumerate() {
            let is_missing = colour.missing.is_some_and(|it| sum[2 + lane] < it.least_share.into());
            result[channel] = if is_missing || is_marker(value) { f64::NAN } else { value };
        }
    }
    Ok(result)
}
