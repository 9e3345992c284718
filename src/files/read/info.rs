//! What a file is, found without decoding its pixels.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use super::options::{InputOptions, first_picture, format_of};
use crate::files::decode::{Limit, OpenedFile, Picture, Reading, SharedFile, all_of, describe_upright};
use crate::files::error::{self, Error};
use crate::files::formats::Format;
use crate::files::metadata::{Form, Meaning, Metadata, Referencing, Render};
use crate::{Alpha, Transfer};

/// What a file says of its picture. It comes from [`InputOptions::info`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The format of the file.
    pub format: Format,
    /// The width and the height, once it is turned upright.
    pub size: (u32, u32),
    /// With alpha. A palette counts as the channels of its colours.
    pub channels: usize,
    /// How a sample is stored, in NumPy's words, such as `uint8`, `int16` or `float32`.
    pub sample_type: String,
    /// The bits of a sample, which may be fewer than its type has.
    pub bits: usize,
    /// The kind of its alpha channel, if it has one.
    pub alpha: Option<Alpha>,
    /// How many pages, frames or parts the file has.
    pub pages: usize,
    /// What the channels are: `grey`, `RGB`, `palette`, `CMYK`, `Lab` or `bands`.
    pub colour_model: &'static str,
    /// The name of its colour space, which is mostly that of a profile. Without one, colours are taken for sRGB.
    pub colour_space: Option<String>,
    /// The pixels per inch along its width and its height.
    pub dpi: Option<[f64; 2]>,
    /// Where it lies on a map.
    pub map: Option<MapPosition>,
    /// The value of a missing sample.
    pub no_data: Option<f64>,
    /// Whether a mask says which pixels are missing.
    pub has_mask: bool,
    /// The width and the height of each smaller copy that a TIFF holds.
    pub overviews: Vec<(u32, u32)>,
}

/// Where a GeoTIFF lies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MapPosition {
    /// The EPSG code of the coordinate system, if it has one.
    pub epsg: Option<u32>,
    /// The map's unit, such as `metre` or `degree`, if the file names a common one.
    pub unit: Option<&'static str>,
    /// The rows of the matrix that takes a position `(x, y, 1)` in pixel edges to the map. Its last column is the top left
    /// corner. A picture that is placed by control points has none.
    pub matrix: Option<[[f64; 3]; 2]>,
    /// The width and the height of a pixel, in the map's unit.
    pub pixel_size: Option<[f64; 2]>,
}

impl InputOptions {
    /// Says what a file is. No pixel is decoded, so there is no limit on its size, and damage among them may go unseen.
    ///
    /// ```
    /// let info = wgpu_resample::files::Input::options().info("docs/images/sample.png")?;
    /// assert_eq!((info.size, info.channels, &*info.sample_type), ((384, 256), 3, "uint8"));
    /// # Ok::<(), wgpu_resample::files::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Read`], [`Error::Damaged`], [`Error::Unsupported`] or [`Error::NoSuchPage`].
    pub fn info(&self, path: impl AsRef<Path>) -> Result<Info, Error> {
        let file = File::open(path).map_err(Error::Read)?;
        if !file.metadata().map_err(Error::Read)?.is_file() {
            return self.read_info(file);
        }
        self.outcome(self.describe(SharedFile::new(file)))
    }

    /// As [`info`](Self::info), from a reader, all of whose bytes are held meanwhile.
    ///
    /// # Errors
    /// As [`info`](Self::info).
    pub fn read_info(&self, mut reader: impl Read) -> Result<Info, Error> {
        self.outcome(all_of(&mut reader).and_then(|bytes| self.describe(SharedFile::new(Cursor::new(bytes)))))
    }

    fn describe(&self, shared: SharedFile) -> error::Result<Info> {
        let (format, unlimited) = (format_of(&shared)?, Limit(u64::MAX));
        let file = OpenedFile {
            skips_pixels: true,
            held: unlimited,
            streamed: unlimited,
            ..self.without_reduction().opened(shared)
        };
        let mut picture = first_picture(format, &file)?;
        // The usual reading has converted the inks, or left channels out.
        let has_inks = picture.metadata.form.as_ref().is_some_and(|form| form.meaning == Meaning::Ink);
        if has_inks || picture.metadata.render.is_some() {
            let reading = if has_inks { Reading::Stored } else { Reading::Render };
            picture = first_picture(format, &OpenedFile { reading, ..file.clone() })?;
        }
        let size =
            if file.is_turned_upright { describe_upright(&mut picture) } else { picture.body.source().size().into() };
        Ok(Info::new(format, size, &picture))
    }
}

impl Info {
    fn new(format: Format, size: [u32; 2], picture: &Picture) -> Self {
        let Metadata { render, form, colour, resolution, referencing, no_data, .. } = &picture.metadata;
        let form = render.as_ref().map(Render::widest_form).or(form.clone()).unwrap_or(Form::of(picture.format.sample));
        let alpha = picture.format.alpha.map(|(_, kind)| kind).filter(|&kind| kind != Alpha::None);
        let channels = render.as_ref().map_or(picture.format.channels, |it| it.channels.len() + it.ids.len());
        let colour_model = match form.meaning {
            Meaning::Index(_) => "palette",
            Meaning::Ink => "CMYK",
            _ if colour.is_stored_as_lab => "Lab",
            _ if picture.metadata.starts_with_rgb(channels) => "RGB",
            _ if channels - usize::from(alpha.is_some()) == 1 => "grey",
            _ => "bands",
        };
        let is_linear = picture.format.transfer == Transfer::Linear;
        Self {
            format,
            size: render.as_ref().map_or(size, |render| render.display.size()).into(),
            channels,
            sample_type: form.numpy_name(),
            bits: form.bits,
            alpha,
            pages: picture.sequence.as_ref().map_or(1, |sequence| sequence.count),
            colour_model,
            colour_space: colour.name().or(is_linear.then(|| "linear light".into())),
            dpi: resolution.filter(|it| it.has_unit).map(|it| it.density),
            map: referencing.as_ref().map(MapPosition::new),
            no_data: no_data.as_ref().and_then(|it| it.text.trim().parse().ok()),
            has_mask: picture.mask.is_some(),
            overviews: picture.overviews.iter().map(|&size| size.into()).collect(),
        }
    }
}

impl MapPosition {
    fn new(referencing: &Referencing) -> Self {
        let (&Referencing { epsg, unit, .. }, to_map) = (referencing, referencing.to_map());
        Self { epsg, unit, matrix: to_map.map(|it| it.0), pixel_size: to_map.map(|it| it.steps([1.0; 2])) }
    }
}
