//! Sizes on paper and on the ground, which become a resize once the file is known.

use super::info::Info;
use super::input::Input;
use crate::choice::choice;
use crate::files::error::Error;
use crate::files::metadata::Resolution;
use crate::options::SizeRule;
use crate::pixels::MAX_SIDE;
use crate::plan::Ratio;
use crate::{Resize, Result};

/// Lengths and resolutions are taken as decimals with so many places, so that a half is rounded as it reads.
const DECIMALS: usize = 6;
const MAX_LENGTH: f64 = 1e9;

choice! {
    /// A unit of length on paper.
    Unit "unit" {
        /// Millimetres.
        Millimetre = "mm",
        /// Centimetres.
        Centimetre = "cm",
        /// Inches.
        Inch = "in",
    }
}

/// The size of a print, for [`Input::resize_to_paper`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PaperSize {
    sides: [Option<f64>; 2],
    unit: Unit,
}

impl PaperSize {
    /// This width and height.
    pub fn new(width: f64, height: f64, unit: Unit) -> Self {
        Self { sides: [Some(width), Some(height)], unit }
    }

    /// This width, keeping the aspect.
    pub fn width(width: f64, unit: Unit) -> Self {
        Self { sides: [Some(width), None], unit }
    }

    /// This height, keeping the aspect.
    pub fn height(height: f64, unit: Unit) -> Self {
        Self { sides: [None, Some(height)], unit }
    }

    fn resize(&self, dpi: Option<f64>, own_density: Option<[f64; 2]>) -> Result<Resize, Error> {
        let density = dpi.map(|dpi| [dpi; 2]).or(own_density).ok_or(Error::NoResolution)?;
        let pixels = |axis: usize| self.sides[axis].map(|length| self.pixels(length, density[axis])).transpose();
        Ok(match [pixels(0)?, pixels(1)?] {
            [Some(width), Some(height)] => Resize::to(width, height),
            [Some(width), None] => Resize::to_width(width),
            [None, Some(height)] => Resize::to_height(height),
            [None, None] => unreachable!("a size on paper has a side"),
        })
    }

    fn pixels(&self, length: f64, dpi: f64) -> Result<u32> {
        if !(length > 0.0 && length <= MAX_LENGTH) {
            return Err(crate::Error::invalid(
                "size on paper",
                length,
                format!("a side is above 0, and at most {MAX_LENGTH}"),
            ));
        }
        Resolution::check_dpi(dpi)?;
        let per_inch = match self.unit {
            Unit::Millimetre => Ratio::new(254, 10),
            Unit::Centimetre => Ratio::new(254, 100),
            Unit::Inch => 1.into(),
        };
        let pixels =
            (Ratio::from_decimal(length, DECIMALS) / per_inch * Ratio::from_decimal(dpi, DECIMALS)).round_half_up();
        if pixels > MAX_SIDE.into() {
            return Err(crate::Error::too_large("pixels a side", pixels, MAX_SIDE.into()));
        }
        Ok(pixels.max(1) as u32)
    }
}

impl Input {
    /// The resize to a size on paper, at `dpi` or else at the picture's own resolution. Each side is rounded half up to
    /// pixels. Give the [output](crate::files::Output::dpi) the same `dpi`.
    ///
    /// ```
    /// use wgpu_resample::files::{Input, Output, PaperSize, Unit};
    /// use wgpu_resample::{Fit, Resampler};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (photo, print) = ("docs/images/sample.png", folder.path().join("print.tif"));
    /// let input = Input::open(photo)?;
    /// let resize = input.resize_to_paper(PaperSize::new(15.0, 10.0, Unit::Centimetre), Some(300.0))?.fit(Fit::Cover);
    /// Output::new(print).dpi(300.0).write(&mut Resampler::new(), &input, &resize)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NoResolution`], or [`Error::Resample`] for a length or a resolution that is out of range.
    pub fn resize_to_paper(&self, size: PaperSize, dpi: Option<f64>) -> Result<Resize, Error> {
        size.resize(dpi, self.metadata().resolution.filter(|it| it.has_unit).map(|it| it.density))
    }

    /// The resize that gives a GeoTIFF pixels of exactly this width and height, in its map's units. The top left corner stays
    /// where it is, and each side is rounded half up, so the other edges move by up to half a pixel.
    ///
    /// # Errors
    /// [`Error::NoPixelSize`]. The two numbers are checked when the resize is run.
    pub fn resize_to_pixel_size(&self, width: f64, height: f64) -> Result<Resize, Error> {
        let to_map = self.metadata().referencing.as_ref().and_then(|it| it.to_map()).ok_or(Error::NoPixelSize)?;
        Ok(Resize::new(SizeRule::PixelSize { from: to_map.steps([1.0; 2]), to: [width, height] }))
    }
}

impl Info {
    /// As [`Input::resize_to_paper`], before the file is decoded.
    ///
    /// # Errors
    /// The same.
    pub fn resize_to_paper(&self, size: PaperSize, dpi: Option<f64>) -> Result<Resize, Error> {
        size.resize(dpi, self.dpi)
    }

    /// As [`Input::resize_to_pixel_size`], before the file is decoded.
    ///
    /// # Errors
    /// The same.
    pub fn resize_to_pixel_size(&self, width: f64, height: f64) -> Result<Resize, Error> {
        let from = self.map.as_ref().and_then(|map| map.pixel_size).ok_or(Error::NoPixelSize)?;
        Ok(Resize::new(SizeRule::PixelSize { from, to: [width, height] }))
    }
}
