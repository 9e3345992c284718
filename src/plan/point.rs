//! The value at one position, from the same weights as a resize but in `f64`.

use super::colour::linear_to_srgb;
use super::filter::{Filter, Position};
use super::{Border, Colour, Settings, srgb_to_linear};
use crate::error::comma_list;
use crate::{Edge, Error, IntoView, Method, Result, Sampling};

/// The interpolated value of each channel at column `x`, row `y`: unrounded, and in the source's own units.
///
/// Pixel centres lie at whole numbers. The edge rule defaults to [`Edge::Clamp`], and [`Method::Area`] averages
/// a box of one pixel.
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
/// [`Error::InvalidValue`] for a position that is not finite, or a `cubic_a` out of range.
pub fn sample<'a>(source: impl IntoView<'a>, x: f64, y: f64, sampling: impl Into<Sampling>) -> Result<Vec<f64>> {
    let (view, settings) = (source.into_view()?, Settings::new(&sampling.into(), None)?);
    if !(x.is_finite() && y.is_finite()) {
        return Err(Error::invalid("position", comma_list(&[x, y]), "both numbers must be finite"));
    }
    let layout = view.raw().layout;
    let colour = Colour::new(&settings, layout, layout.sample);
    let (channels, full) = (layout.channels, f64::from(layout.sample.full_scale()));
    let curved = |channel: usize, value: f64, curve: fn(f64) -> f64| {
        if colour.decodes && !colour.is_alpha(channel) { curve(value / full) * full } else { value }
    };
    let (columns, mut sums) = (taps(x, layout.width, &settings), vec![0.0; channels]);
    for (row, down) in taps(y, layout.height, &settings) {
        let row = row.and_then(|row| view.rows().nth(row));
        for &(column, across) in &columns {
            let value = |channel: usize| match row.zip(column) {
                Some((row, column)) => row[column * channels + channel].into(),
                None => f64::from(colour.background[channel]),
            };
            for (channel, sum) in sums.iter_mut().enumerate() {
                let opacity = if colour.weighs_alpha && !colour.is_alpha(channel) { value(channels - 1) } else { 1.0 };
                let is_multiplied = colour.unpremultiplies && !colour.is_alpha(channel) && opacity != 0.0;
                let straight = value(channel) * if is_multiplied { full / opacity } else { 1.0 };
                *sum += down * across * opacity * curved(channel, straight, srgb_to_linear);
            }
        }
    }
    let alpha = sums[channels - 1];
    for (channel, sum) in sums.iter_mut().enumerate() {
        if colour.weighs_alpha && !colour.is_alpha(channel) {
            *sum = if alpha == 0.0 { 0.0 } else { *sum / alpha };
        }
        *sum = curved(channel, *sum, linear_to_srgb);
        if colour.unpremultiplies && !colour.is_alpha(channel) {
            *sum *= alpha / full;
        }
    }
    Ok(sums)
}

/// The pixels that count along one axis (`None` is the background), with their weights.
fn taps(position: f64, len: u32, settings: &Settings) -> Vec<(Option<usize>, f64)> {
    const PARTS: i128 = 1 << 60;
    /// Farther out than any kernel reaches, so that nothing changes beyond.
    const FAR: f64 = 16.0;
    let repeats = matches!(settings.edge, Edge::Wrap | Edge::Reflect) && settings.method != Method::Spline;
    let side = f64::from(len);
    let near = if repeats { position.rem_euclid(2.0 * side) } else { position.clamp(-FAR, side + FAR) };
    let border = Border::endless(settings.edge, len);
    let filter = Filter::new(settings, PARTS, PARTS, len, false, false);
    let at = Position { whole: near.floor() as i64, remainder: ((near - near.floor()) * PARTS as f64) as i128 };
    let mut weights = vec![0.0; filter.taps];
    filter.weigh(at, &mut weights);
    let mut taps: Vec<_> = (filter.first_tap(at)..).map(|index| border.source(index)).zip(weights).collect();
    let kept: f64 = taps.iter().filter(|(pixel, _)| pixel.is_some()).map(|(_, weight)| weight).sum();
    if settings.edge == Edge::Renormalize && kept.abs() > 1e-9 {
        for (pixel, weight) in &mut taps {
            *weight = if pixel.is_some() { *weight / kept } else { 0.0 };
        }
    }
    taps.retain(|&(_, weight)| weight != 0.0);
    taps
}
