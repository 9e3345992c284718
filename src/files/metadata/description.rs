//! All kinds of metadata together.

use super::bands::Bands;
use super::change::{Affine, Change};
use super::colour::ColourSpace;
use super::exif::Exif;
use super::form::Form;
use super::geo::Referencing;
use super::ifd::Field;
use super::imagej::ImageJ;
use super::iptc;
use super::no_data::NoData;
use super::ome::Ome;
use super::preview::{PREVIEWS, holds_picture};
use super::render::Render;
use super::resolution::Resolution;
use super::xmp::Xmp;
use crate::options::{Request, SizeRule};

/// The name by which a file's own overviews are lost, unless the output gets new ones.
pub(crate) const OVERVIEWS: &str = "overviews";

/// A PNG's text chunk, or a JPEG's or a GIF's comment.
#[derive(Clone)]
pub(crate) struct Text {
    pub keyword: String,
    pub text: String,
}

impl Text {
    /// PNG's keyword for what JPEG calls a comment.
    pub const COMMENT: &str = "Comment";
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
    /// Whether the first three channels are red, green and blue, if the file says.
    pub is_rgb: Option<bool>,
    /// The colours in which a map shows its grey values.
    pub colour_table: Option<Field>,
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
        self.xmp = packet.and_then(|packet| Xmp::parse(packet, &mut self.uncarried));
    }

    pub fn set_iptc(&mut self, records: Option<&[u8]>) {
        let kept = records.map(|records| iptc::without_previews(records, &mut self.uncarried));
        self.iptc = kept.filter(|kept| !kept.is_empty());
    }

    /// `raw` is the text as the file has it, or the bytes that it spells out.
    pub fn add_text(&mut self, text: Text, raw: &[u8]) {
        if holds_picture(raw) {
            self.uncarried.push(PREVIEWS);
        } else {
            self.text.push(text);
        }
    }

    pub fn add_comment(&mut self, raw: &[u8]) {
        let text = super::bytes::text(raw).trim_end_matches('\0').into();
        self.add_text(Text { keyword: Text::COMMENT.into(), text }, raw);
    }

    /// Three or four channels are colours, unless the file says that they are bands.
    pub fn starts_with_rgb(&self, channels: usize) -> bool {
        channels >= 3 && self.is_rgb.unwrap_or(channels <= 4)
    }

    /// Only the kinds that depend on neither the page nor how samples are stored. The others are named as lost.
    pub fn page_independent(&self) -> Self {
        let (mut all, mut uncarried) = (self.clone(), self.uncarried.clone());
        uncarried.extend(all.no_data.take().map(|_| "no-data value"));
        all.take_scientific(&mut uncarried);
        uncarried.extend(self.render.iter().flat_map(Render::losses));
        let Self { colour, resolution, exif, xmp, iptc, text, is_rgb, .. } = all;
        Self { colour, resolution, exif, xmp, iptc, text, is_rgb, uncarried, ..Self::default() }
    }

    /// Takes out what only a TIFF holds, and names it in `lost`.
    pub fn take_scientific(&mut self, lost: &mut Vec<&'static str>) {
        lost.extend(self.referencing.take().map(|_| "georeferencing"));
        lost.extend(self.colour_table.take().map(|_| "colour table"));
        lost.extend(self.bands.take().map(|_| "band metadata"));
        lost.extend(self.imagej.take().map(|_| "ImageJ description"));
        lost.extend(self.ome.take().map(|_| "OME description"));
    }

    /// Only what the pixels and their order cannot be understood without.
    pub fn stripped(&self) -> Self {
        let render = self.render.as_ref().map(Render::stripped);
        Self { delay: self.delay, is_rgb: self.is_rgb, render, ..Self::default() }
    }

    /// Follows a picture that is laid over a background, which `tints` it if it was grey.
    pub fn drop_alpha(&mut self, tints: bool) {
        // The OME description counts the channels, so it would no longer be true.
        self.uncarried.extend(self.ome.take().map(|_| "OME description"));
        if tints {
            self.is_rgb = Some(true);
            self.render.iter_mut().for_each(Render::name_rgb);
        }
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
        if let (Some(referencing), Request::Resize(resize)) = (&mut self.referencing, change.request)
            && let SizeRule::PixelSize { to, .. } = resize.size_rule
        {
            referencing.snap_pixel_size(to);
        }
        if change.forms[0] != change.forms[1] && self.colour_table.take().is_some() {
            lost.push("colour table");
        }
        self.bands = self.bands.take().map(|it| it.changed(change));
        self.imagej = self.imagej.take().map(|it| it.changed(change, lost));
        self.ome = self.ome.take().and_then(|it| it.changed(change, lost));
    }

    /// Replaces the resolution wherever it is stated.
    pub fn set_resolution(&mut self, resolution: Resolution) {
        self.resolution = Some(resolution);
        if let Some(exif) = self.exif.as_mut().filter(|exif| exif.states_resolution()) {
            exif.set_resolution(resolution);
        }
    }

    /// EXIF with the resolution in it, for a format that has no other place for one.
    pub fn exif_block(&self, size: [u32; 2]) -> Option<Vec<u8>> {
        let mut exif = self.exif.clone();
        if let Some(resolution) = self.resolution {
            exif.get_or_insert_default().set_resolution(resolution);
        }
        exif.map(|exif| exif.block(size))
    }
}
