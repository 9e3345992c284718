//! The size that `resize` was given. One on paper or on the ground becomes pixels only once a file is open.

use wgpu_resample::files::{self, Input, PaperSize};
use wgpu_resample::{Fit, Resize};

#[derive(Clone)]
pub enum Size {
    /// In pixels, or as a factor.
    Plain(Resize),
    Paper(PaperSize),
    /// The width and the height of a pixel on a map.
    Ground([f64; 2]),
}

pub struct Sizing {
    pub size: Size,
    pub fit: Fit,
    pub enlarges: bool,
    pub crop: Option<[f64; 4]>,
}

impl Sizing {
    pub fn resize(&self, input: &Input, dpi: Option<f64>) -> Result<Resize, files::Error> {
        let resize = match self.size {
            Size::Plain(ref resize) => resize.clone(),
            Size::Paper(size) => input.resize_to_paper(size, dpi)?,
            Size::Ground([width, height]) => input.resize_to_pixel_size(width, height)?,
        };
        let resize = resize.fit(self.fit).enlarge(self.enlarges);
        Ok(self.crop.into_iter().fold(resize, |resize, [x, y, width, height]| resize.crop(x, y, width, height)))
    }
}
