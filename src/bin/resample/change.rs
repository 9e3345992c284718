//! What is to be done to a picture. A size on paper or on the ground becomes pixels only once a file is known.

use wgpu_resample::files::{Error, Info, Input};
use wgpu_resample::{Fit, Operation, Resize, Warp};

use crate::flags::Files;
use crate::values::Size;

pub enum Change {
    Resize { size: Size, fit: Fit, enlarges: bool, crop: Option<[f64; 4]> },
    Thumbnail(Resize),
    Warp(Warp),
}

/// A file that is open, or only described.
pub trait Described {
    fn resize_to(&self, size: &Size, dpi: Option<f64>) -> Result<Resize, Error>;
}

macro_rules! described {
    ($($file:ty),+) => {$(
        impl Described for $file {
            fn resize_to(&self, size: &Size, dpi: Option<f64>) -> Result<Resize, Error> {
                match *size {
                    Size::Plain(ref resize) => Ok(resize.clone()),
                    Size::Paper(size) => self.resize_to_paper(size, dpi),
                    Size::Ground([width, height]) => self.resize_to_pixel_size(width, height),
                }
            }
        }
    )+};
}
described!(Input, Info);

impl Change {
    pub fn operation(&self, files: &Files, file: &impl Described) -> Result<Box<dyn Operation>, Error> {
        Ok(match self {
            Self::Resize { size, fit, enlarges, crop } => {
                let resize = file.resize_to(size, files.writing.dpi)?.fit(*fit).enlarge(*enlarges);
                let resize =
                    crop.iter().fold(resize, |resize, &[x, y, width, height]| resize.crop(x, y, width, height));
                Box::new(with_region_and_sampling(resize, files))
            }
            Self::Thumbnail(resize) => Box::new(with_region_and_sampling(resize.clone(), files)),
            Self::Warp(warp) => {
                Box::new(files.region.into_iter().fold(warp.clone(), Warp::region).sampling(files.sampling.sampling()))
            }
        })
    }

    /// The resize for whose sake a file may be decoded at a smaller size.
    pub fn thumbnail(&self, files: &Files) -> Option<Resize> {
        if let Self::Thumbnail(resize) = self { Some(with_region_and_sampling(resize.clone(), files)) } else { None }
    }
}

fn with_region_and_sampling(resize: Resize, files: &Files) -> Resize {
    files.region.into_iter().fold(resize, Resize::region).sampling(files.sampling.sampling())
}
