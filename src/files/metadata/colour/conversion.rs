//! Colours become sRGB, for an output that will name no colour space.

use std::sync::Arc;

use moxcms::{ColorProfile, DataColorSpace, Layout, RenderingIntent, TransformF32Executor, TransformOptions};

use super::curves::Curves;
use crate::Transfer;
use crate::files::error::Result;

pub(crate) enum ToSrgb {
    Grey(Curves),
    /// There, and back if the profile allows it.
    Rgb(Arc<TransformF32Executor>, Option<Arc<TransformF32Executor>>),
}

impl ToSrgb {
    pub fn new(profile: &ColorProfile) -> Option<Self> {
        if profile.color_space == DataColorSpace::Gray {
            return Curves::new(profile).map(Self::Grey);
        }
        let options =
            TransformOptions { rendering_intent: RenderingIntent::RelativeColorimetric, ..Default::default() };
        let transform = |from: &ColorProfile, to| {
            let with = |options| from.create_transform_f32(Layout::Rgb, to, Layout::Rgb, options).ok();
            with(options).or_else(|| with(TransformOptions::default()))
        };
        let srgb = ColorProfile::new_srgb();
        Some(Self::Rgb(transform(profile, &srgb)?, transform(&srgb, profile)))
    }

    /// Whether any colour would move by a level. The many profiles of sRGB differ by less.
    pub fn changes_colours(&self) -> bool {
        let levels = [0.1, 0.3, 0.6, 0.9];
        let colours = levels.map(|red| levels.map(|green| levels.map(|blue| [red, green, blue])));
        let colours = colours.as_flattened().as_flattened().as_flattened();
        let is_near = |converted: Vec<f32>| converted.iter().zip(colours).all(|(a, b)| (a - b).abs() < 1.0 / 255.0);
        !self.convert(colours).is_ok_and(is_near)
    }

    /// `colours` has no alpha.
    pub fn convert(&self, colours: &[f32]) -> Result<Vec<f32>> {
        match self {
            Self::Grey(curves) => {
                Ok(colours.iter().map(|&grey| Transfer::Srgb.encode(curves.decode(0, grey).into()) as f32).collect())
            }
            Self::Rgb(transform, _) => apply(&**transform, colours),
        }
    }

    /// The colour that [`Self::convert`] turns into this one.
    pub fn before(&self, rgba @ [red, green, blue, alpha]: [f32; 4]) -> [f32; 4] {
        let colour = match self {
            Self::Grey(curves) => {
                Some(rgba.map(|it| curves.encode(0, Transfer::Srgb.decode(it.into()) as f32)).to_vec())
            }
            Self::Rgb(_, back) => back.as_ref().and_then(|back| apply(&**back, &[red, green, blue]).ok()),
        };
        colour.map_or(rgba, |colour| [colour[0], colour[1], colour[2], alpha])
    }
}

fn apply(transform: &TransformF32Executor, colours: &[f32]) -> Result<Vec<f32>> {
    let (colours, mut converted) =
        (Vec::from_iter(colours.iter().map(|it| it.clamp(0.0, 1.0))), vec![0.0; colours.len()]);
    transform.transform(&colours, &mut converted)?;
    Ok(converted)
}
