//! The background, for samples that are not colours as the user sees them.

use crate::files::metadata::colour::Curves;
use crate::files::metadata::{Form, Meaning, NoData};
use crate::{PixelFormat, SampleType};

/// Four channels of a [stored reading](crate::files::decode::Reading::Stored). `None` if a palette lacks the colour.
pub(super) fn stored(form: &Form, rgba: Option<[f32; 4]>, no_data: Option<&NoData>) -> Option<[f32; 4]> {
    let missing = no_data.and_then(|it| it.bits(form)).filter(|_| rgba.is_none());
    let [red, green, blue, alpha] = rgba.unwrap_or_default();
    match &form.meaning {
        Meaning::Index(palette) => {
            let distance = |index: &usize| {
                let [r, g, b, a] = palette[*index].map(|level| f32::from(level) / 65535.0);
                let differences = [r * a - red * alpha, g * a - green * alpha, b * a - blue * alpha, a - alpha];
                differences.iter().map(|it| (255.0 * it.abs()).round() as u32).sum::<u32>()
            };
            let nearest =
                (0..palette.len()).min_by_key(distance).filter(|index| rgba.is_none() || distance(index) == 0);
            missing.or(nearest.map(|index| index as u64)).map(|index| [index as f32; 4])
        }
        Meaning::Ink => {
            let sample = if form.bits > 8 { SampleType::U16 } else { SampleType::U8 };
            let (light, full) =
                (red.max(green).max(blue), if form.is_measurement() { 1.0 } else { sample.full_scale() });
            let [cyan, magenta, yellow] = [red, green, blue].map(|it| if light > 0.0 { 1.0 - it / light } else { 0.0 });
            missing.is_none().then(|| [cyan, magenta, yellow, 1.0 - light].map(|ink| (ink * full).round()))
        }
        Meaning::Level | Meaning::Id => {
            let bits = missing.unwrap_or(form.to_bits((0.2126 * red + 0.7152 * green + 0.0722 * blue).into()));
            Some([0, 1, 2, 3].map(|word| f32::from((bits >> (16 * word % form.bits)) as u16)))
        }
    }
}

pub(super) fn in_light([red, green, blue, alpha]: [f32; 4], curves: &Curves, format: PixelFormat) -> [f32; 4] {
    let light = |channel: usize, value| curves.decode(channel % format.colours().count(), value);
    [light(0, red), light(1, green), light(2, blue), alpha]
}
