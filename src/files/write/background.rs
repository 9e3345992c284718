//! The background, for samples that are not colours as the user sees them.

use crate::files::metadata::colour::Curves;
use crate::files::metadata::{Form, Meaning, Metadata};
use crate::{Alpha, PixelFormat, SampleType};

/// The index of a colour in a palette. Without a colour, it is the one nearest to transparent black.
pub(super) fn index(palette: &[[u16; 4]], rgba: Option<[f32; 4]>) -> Option<usize> {
    let [red, green, blue, alpha] = rgba.unwrap_or_default();
    let distance = |index: &usize| {
        let [r, g, b, a] = palette[*index].map(|level| f32::from(level) / 65535.0);
        let differences = [r * a - red * alpha, g * a - green * alpha, b * a - blue * alpha, a - alpha];
        differences.iter().map(|it| (255.0 * it.abs()).round() as u32).sum::<u32>()
    };
    (0..palette.len()).min_by_key(distance).filter(|index| rgba.is_none() || distance(index) == 0)
}

/// A pixel of a [stored reading](crate::files::decode::Reading::Stored). `format` is that of the usual reading.
pub(super) fn stored(
    form: &Form,
    rgba: Option<[f32; 4]>,
    format: PixelFormat,
    metadata: &Metadata,
) -> Option<Vec<f32>> {
    let missing = metadata.no_data.as_ref().and_then(|it| it.bits(form)).filter(|_| rgba.is_none());
    let colour @ [red, green, blue, alpha] = rgba.unwrap_or_default();
    let opacity = if matches!(format.alpha, Some((_, Alpha::Premultiplied))) { alpha } else { 1.0 };
    let level = |channel: usize| match channel {
        _ if format.alpha.is_some_and(|(own, _)| own == channel) => alpha,
        ..3 if metadata.starts_with_rgb(format.channels) => colour[channel] * opacity,
        _ => (0.2126 * red + 0.7152 * green + 0.0722 * blue) * opacity,
    };
    match &form.meaning {
        Meaning::Index(palette) => missing.or(index(palette, rgba).map(|it| it as u64)).map(|index| vec![index as f32]),
        Meaning::Ink if missing.is_some() => None,
        Meaning::Ink => {
            let sample = if form.bits > 8 { SampleType::U16 } else { SampleType::U8 };
            let light = red.max(green).max(blue);
            let [cyan, magenta, yellow] = [red, green, blue].map(|it| if light > 0.0 { 1.0 - it / light } else { 0.0 });
            let inks = [cyan, magenta, yellow, 1.0 - light].map(|ink| ink * opacity);
            let scaled =
                |amount: f32| if form.is_measurement() { amount } else { (amount * sample.full_scale()).round() };
            Some(inks.into_iter().chain((3..format.channels).map(level)).map(scaled).collect())
        }
        Meaning::Level | Meaning::Id => {
            let words = |bits: u64| (0..form.bits).step_by(16).map(move |shift| f32::from((bits >> shift) as u16));
            let bits = (0..format.channels).map(|channel| missing.unwrap_or(form.to_bits(level(channel).into())));
            Some(bits.flat_map(words).collect())
        }
    }
}

pub(super) fn in_light([red, green, blue, alpha]: [f32; 4], curves: &Curves, format: PixelFormat) -> [f32; 4] {
    let light = |channel: usize, value| curves.decode(channel % format.colours().count(), value);
    [light(0, red), light(1, green), light(2, blue), alpha]
}

pub(super) fn over_white([red, green, blue, alpha]: [f32; 4]) -> [f32; 4] {
    let [red, green, blue] = [red, green, blue].map(|value| value * alpha + (1.0 - alpha));
    [red, green, blue, 1.0]
}
