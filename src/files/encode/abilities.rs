//! What a format can hold, and so what is left of a picture's metadata in it.

use crate::files::decode::SequenceKind;
use crate::files::metadata::{Exif, Form, Metadata, Resolution, Text};
use crate::{Alpha, SampleType};

#[derive(Clone, Copy)]
pub(crate) struct Abilities {
    pub name: &'static str,
    /// The first is used when a name must be made up.
    pub extensions: &'static [&'static str],
    /// From the shallowest to the deepest.
    pub samples: &'static [SampleType],
    /// Whether it can store this many channels in a form that is none of the three sample types.
    pub holds_form: fn(&Form, usize) -> bool,
    pub holds_sequence: fn(SequenceKind) -> bool,
    pub max_side: u32,
    /// What it can say that the channel after the colours is. Without any, it has no such channel.
    pub alpha: &'static [Alpha],
    pub takes_quality: bool,
    pub can_be_progressive: bool,
    /// Whether it is OpenEXR, whose readers take the values for linear light.
    pub is_render: bool,
    /// Whether it is TIFF, with missing data, and the metadata of maps and microscopes.
    pub is_scientific: bool,
    /// Whether it holds any number of channels, which need not be colours.
    pub holds_bands: bool,
    pub has_overviews: bool,
    /// Whether colours are converted to sRGB for it, since it can name no other space and is only for looking at.
    pub needs_srgb: bool,
    pub stores_grey_as_colour: bool,
    pub cicp: bool,
    pub png_colour: bool,
    pub profile_bytes: usize,
    pub exif_bytes: usize,
    pub xmp_bytes: usize,
    pub iptc_bytes: usize,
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
            holds_form: |_, _| false,
            holds_sequence: |_| false,
            max_side: i32::MAX as u32,
            alpha: &[],
            takes_quality: false,
            can_be_progressive: false,
            is_render: false,
            is_scientific: false,
            holds_bands: false,
            has_overviews: false,
            needs_srgb: false,
            stores_grey_as_colour: false,
            cicp: false,
            png_colour: false,
            profile_bytes: 0,
            exif_bytes: 0,
            xmp_bytes: 0,
            iptc_bytes: 0,
            keeps_exif_whole: |_| true,
            keeps_resolution: |_| false,
            keeps_text: |_| false,
        }
    }

    /// Whether missing samples get a mask in place of their no-data value, which lossy coding would blur.
    pub fn masks_no_data(&self) -> bool {
        self.is_scientific && self.takes_quality
    }

    /// Takes out of `metadata` what has no place, and names it in `lost`.
    pub fn keep(&self, metadata: &mut Metadata, lost: &mut Vec<&'static str>) {
        lost.append(&mut metadata.uncarried);
        lost.extend(metadata.resolution.take_if(|it| !(self.keeps_resolution)(*it)).map(|_| "resolution"));
        lost.extend(metadata.exif.take_if(|exif| exif.block([1, 1]).len() > self.exif_bytes).map(|_| "EXIF"));
        lost.extend(metadata.exif.as_ref().filter(|exif| !(self.keeps_exif_whole)(exif)).map(|_| "some EXIF fields"));
        lost.extend(metadata.xmp.take_if(|xmp| xmp.0.len() > self.xmp_bytes).map(|_| "XMP"));
        lost.extend(metadata.iptc.take_if(|iptc| iptc.len() > self.iptc_bytes).map(|_| "IPTC"));
        lost.extend(
            (metadata.text.extract_if(.., |text| !(self.keeps_text)(text)).count() > 0).then_some("text metadata"),
        );
        lost.extend(metadata.render.take_if(|_| !self.is_render).iter().flat_map(|render| render.losses()));
        if !self.is_scientific {
            metadata.take_scientific(lost);
        }
    }

    /// As [`Self::keep`] for the colour space. A profile stays only if it is for this `space`: grey, RGB or inks.
    pub fn keep_colour(&self, metadata: &mut Metadata, space: &[u8; 4], lost: &mut Vec<&'static str>) {
        let space = if space == b"GRAY" && self.stores_grey_as_colour { b"RGB " } else { space };
        let (hdr, colour) = (metadata.colour.hdr_name(), &mut metadata.colour);
        if colour.cicp.is_some() && !self.cicp {
            // A profile says the same in a way that more formats have.
            let profile = colour.to_profile(space == b"GRAY").filter(|_| hdr.is_none() && self.profile_bytes > 0);
            colour.profile = colour.profile.take().or(profile.and_then(|profile| profile.encode().ok()));
            lost.extend(
                colour.cicp.take().filter(|_| colour.profile.is_none() && hdr.is_none()).map(|_| "colour space"),
            );
        }
        let suits = |profile: &[u8]| profile.get(16..20) == Some(space) && profile.len() <= self.profile_bytes;
        lost.extend(colour.profile.take_if(|profile| !suits(profile)).map(|_| "colour profile"));
        lost.extend((colour.png_chunks_matter && !self.png_colour).then_some("PNG gamma and primaries"));
    }
}
