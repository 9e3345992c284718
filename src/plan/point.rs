//! The taps around one position, with the same weights as a resize.

use super::border::Border;
use super::filter::{Filter, Position};
use super::settings::Settings;
use crate::{Edge, Method};

/// The pixels that count along one axis (`None` is the background), with their weights.
pub(crate) fn taps_at(position: f64, len: u32, settings: &Settings) -> Vec<(Option<usize>, f64)> {
    const PARTS: i128 = 1 << 60;
    /// Farther out than any kernel's radius, so that nothing changes beyond.
    const FAR: f64 = 16.0;
    let repeats = matches!(settings.edge, Edge::Wrap | Edge::Reflect) && settings.method != Method::Spline;
    let side = f64::from(len);
    let near = if repeats { position.rem_euclid(2.0 * side) } else { position.clamp(-FAR, side + FAR) };
    let border = Border::endless(settings.edge, len);
    let filter = Filter::new(settings, PARTS, PARTS, Some(len), false, false);
    let at = Position { whole: near.floor() as i64, remainder: ((near - near.floor()) * PARTS as f64) as i128 };
    let mut weights = vec![0.0; filter.taps];
    filter.fill_weights(at, &mut weights);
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
