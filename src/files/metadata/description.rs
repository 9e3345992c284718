//! All kinds of metadata together.

use super::bands::Bands;
use super::change::{Affine, Change};
use super::colour::ColourSpace;
use super::exif::Exif;
use super::form::Form;
use super::geo::Referencing;
use super::imagej::ImageJ;
use super::no_data::NoData;
use super::ome::Ome;
use super::render::Render;
use super::resolution::Resolution;
use super::xmp::Xmp;

/// A PNG's text chunk, or a JPEG's or a GIF's comment.
#[derive(Clone)]
pub(crate) struct Text {
    pub keyword: String,
    pub text: String,
}

impl Text {
    /// PNG's keyword for what JPEG calls a comment.
    pub const COMMENT: &str = "Comment";

    pub fn comment(bytes: &[u8]) -> Self {
        Self {
            keyword: Self::COMMENT.into(),
            text: crate::files::metadata::bytes::text(bytes).trim_end_matches('\0').into(),
        }
    }
}

/// How long a frame is shown: a numerator and a denominator, in seconds.
#[derive(Clone, Copy)]
pub(crate) struct Delay(pub u64, pub u64);

impl Delay {
    pub fn seconds(self) -> f64 {
        self.0 as f64 / self.1.max(1) as f64
    }
}

#[derive(Clone, Default)]
pub(crate) struct Metadata {
    pub colour: ColourSpace,
    pub resolution: Option<Resolution>,
    pub exif: Option<Exif>,
    pub xmp: Option<Xmp>,
    /// The records of IPTC's information interchange model.
    pub iptc: Option<Vec<u8>>,
    pub text: Vec<Text>,
    pub delay: Option<Delay>,
    /// Set where the file stores its samples otherwise than they are decoded.
    pub form: Option<Form>,
    pub no_data: Option<NoData>,
    /// Whether the first three of more than four channels are red, green and blue.
    pub starts_with_rgb: bool,
    pub referencing: Option<Referencing>,
    pub bands: Option<Bands>,
    pub imagej: Option<ImageJ>,
    pub ome: Option<Ome>,
    pub render: Option<Render>,
    /// What was in the file and is never carried over, by name.
    pub uncarried: Vec<&'static str>,
}

impl Metadata {
    pub fn set_xmp(&mut self, packet: Option<&[u8]>) {
        match packet.map(Xmp::parse) {
            Some(Err(_)) => self.uncarried.push("damaged XMP"),
            xmp => self.xmp = xmp.and_then(Result::ok),
        }
    }

    /// Only what the pixels and their order cannot be understood without.
    pub fn stripped(&self) -> Self {
        let render = self.render.as_ref().map(Render::stripped);
        Self { delay: self.delay, starts_with_rgb: self.starts_with_rgb, render, ..Self::default() }
    }

    /// Follows a picture that is turned upright.
    pub fn turn(&mut self, to_stored: Affine) {
        self.referencing = self.referencing.take().map(|it| it.moved(to_stored));
        if to_stored.0[0][0] == 0.0 {
            self.transpose();
        }
    }

    /// Swaps what is said of the two axes.
    pub fn transpose(&mut self) {
        self.resolution.iter_mut().for_each(|resolution| resolution.density.reverse());
        self.exif.iter_mut().for_each(Exif::transpose);
    }

    /// Makes all of it true of the result, and names in `lost` what cannot be.
    pub fn follow(&mut self, change: &Change<'_>, lost: &mut Vec<&'static str>) {
        if let Some(resolution) = self.resolution.zip(change.to_source).and_then(|(it, matrix)| it.reshaped(matrix)) {
            self.set_resolution(resolution);
        }
        if let Some(referencing) = self.referencing.take() {
            self.referencing = change.to_source.map(|matrix| referencing.moved(matrix));
            lost.extend(
                self.referencing.is_none().then_some("georeferencing (it cannot follow a perspective or a map)"),
            );
        }
        self.bands = self.bands.take().map(|it| it.changed(change));
        self.imagej = self.imagej.take().map(|it| it.changed(change, lost));
        self.ome = self.ome.take().and_then(|it| it.changed(change, lost));
    }

    /// Replaces the resolution wherever it is stated.
    pub fn set_resolution(&mut self, resolution: Resolution) {
        self.resolution = Some(resolution);
        let states_one = |exif: &mut Exif| exif.states_resolution();
        if let Some(exif) = self.exif.take_if(states_one) {
            self.exif = Exif::with_resolution(Some(exif), resolution);
        }
    }

    /// EXIF with the resolution in it, for a format that has no other place for one.
    pub fn exif_block(&self, size: [u32; 2]) -> Option<Vec<u8>> {
        self.resolution.into_iter().fold(self.exif.clone(), Exif::with_resolution).map(|exif| exif.block(size))
    }
}
