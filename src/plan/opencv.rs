//! The pixels that OpenCV's nearest takes. It works in `f64`, whose rounding errors decide every tie.

use crate::Result;
use crate::memory::with_capacity;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OpenCvRule {
    /// `INTER_NEAREST` multiplies the output's index by this step.
    Product(f64),
    /// `INTER_NEAREST_EXACT` adds this step up, from half of one on.
    RunningSum(f64),
}

pub(super) enum OpenCvPixels {
    Product(f64),
    Listed(Vec<u32>),
}

impl OpenCvPixels {
    /// For an output of `count` pixels.
    pub fn new(rule: OpenCvRule, count: usize) -> Result<Self> {
        match rule {
            OpenCvRule::Product(step) => Ok(Self::Product(step)),
            OpenCvRule::RunningSum(step) => {
                let (mut pixels, sums) =
                    (with_capacity(count)?, std::iter::successors(Some(step / 2.0), |sum| Some(sum + step)));
                pixels.extend(sums.take(count).map(|sum| sum as u32));
                Ok(Self::Listed(pixels))
            }
        }
    }

    /// It may lie past the picture's end.
    pub fn at(&self, index: u32) -> i64 {
        match self {
            Self::Product(step) => (f64::from(index) * step) as i64,
            Self::Listed(pixels) => pixels[index as usize].into(),
        }
    }
}
