//! What a format can hold, and so what is left of a picture's metadata in it.

use crate::files::metadata::{Exif, Metadata, Resolution, Text};
use crate::{Alpha, SampleType};

#[derive(Clone, Copy)]
pub(crate) struct Abilities {
    pub name: &'static str,
    /// The first is used when a name must be made up.
    pub extensions: &'static [&'static str],
    /// From the shallowest to the deepest.
    pub samples: &'static [SampleType],
    pub max_side: u32,
    /// What it can say that the channel after the colours is. Without any, it has no such channel.
    pub alpha: &'static [Alpha],
    /// Whether its readers take the values for linear light.
    pub is_linear: bool,
    pub stores_grey_as_colour: bool,
    pub no_data: bool,
    pub png_colour: bool,
    pub profile_bytes: usize,
    pub exif_bytes: usize,
    /// Whether it has a place for every field of a block that is not too long.
    pub keeps_exif_whole: fn(&Exif) -> bool,
    pub keeps_resolution: fn(Resolution) -> bool,
    pub keeps_text: fn(&Text) -> bool,
}

impl Abilities {
    /// A format of nothing but grey or RGB pixels.
    pub const fn bare(name: &'static str, extensions: &'static [&'static str], samples: &'static [SampleType]) -> Self {
        Self {
            name,
            extensions,
            samples,
            max_side: i32::MAX as u32,
            alpha: &[],
            is_linear: false,
            stores_grey_as_colour: false,
            no_data: false,
            png_colour: false,
            profile_bytes: 0,
            exif_bytes: 0,
            keeps_exif_whole: |_| true,
            keeps_resolution: |_| false,
            keeps_text: |_| false,
        }
    }

    /// One warning names all that is lost.
    pub fn kept(&self, all: &Metadata, is_grey: bool, warnings: &mut Vec<String>) -> Metadata {
        let (mut kept, mut lost) = (all.clone(), all.uncarried.clone());
        let space: &[u8] = if is_grey && !self.stores_grey_as_colour { b"GRAY" } else { b"RGB " };
        let suits = |profile: &[u8]| profile.get(16..20) == Some(space) && profile.len() <= self.profile_bytes;
        lost.extend(kept.profile.take_if(|profile| !suits(profile)).map(|_| "colour profile"));
        lost.extend(kept.resolution.take_if(|it| !(self.keeps_resolution)(*it)).map(|_| "resolution"));
        lost.extend(kept.exif.take_if(|exif| exif.block([1, 1]).len() > self.exif_bytes).map(|_| "EXIF"));
        lost.extend(kept.exif.as_ref().filter(|exif| !(self.keeps_exif_whole)(exif)).map(|_| "some EXIF fields"));
        kept.text.retain(self.keeps_text);
        lost.extend((kept.text.len() < all.text.len()).then_some("text"));
        lost.extend((kept.png_colour_matters && !self.png_colour).then_some("PNG gamma and primaries"));
        warnings
            .extend((!lost.is_empty()).then(|| format!("not kept in the {} output: {}", self.name, lost.join(", "))));
        kept
    }
}
