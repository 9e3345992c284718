//! What the samples of a video frame mean.

use crate::choice::choice;
use crate::{Error, Result, SampleType};

choice! {
    /// The standard that says how much red and blue count in luma.
    YuvMatrix "YUV matrix" {
        /// Standard-definition video, and JPEG.
        Bt601 = "bt601",
        /// High-definition video.
        Bt709 = "bt709",
        /// Ultra-high-definition video, with non-constant luminance.
        Bt2020 = "bt2020",
    }
}

choice! {
    /// Where a chroma sample lies among the four luma samples that share it.
    #[derive(Default)]
    ChromaSiting "chroma siting" {
        /// Between the two on the left, as in MPEG-2, H.264 and HEVC. The default.
        #[default]
        Left = "left",
        /// In the middle, as in JPEG and MPEG-1.
        Center = "center",
        /// On the top left one, as in BT.2020.
        TopLeft = "top-left",
    }
}

/// What the samples of a video frame with 4:2:0 chroma mean. A [`YuvMatrix`] converts into the defaults with that matrix.
///
/// On the way to RGB, chroma is interpolated bilinearly to each luma sample. Either way, each colour is clamped to the
/// range 0 to 1. The transfer curve and the primaries stay the video's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Yuv {
    matrix: YuvMatrix,
    is_full_range: bool,
    siting: ChromaSiting,
}

impl Yuv {
    /// The defaults, with this matrix.
    pub fn new(matrix: YuvMatrix) -> Self {
        Self { matrix, is_full_range: false, siting: ChromaSiting::default() }
    }

    /// Whether the samples use their whole range. Default: it is limited, so 8-bit luma runs from 16 to 235.
    pub fn full_range(self, is_full_range: bool) -> Self {
        Self { is_full_range, ..self }
    }

    /// Where the chroma samples lie. Default: [`ChromaSiting::Left`].
    pub fn siting(self, siting: ChromaSiting) -> Self {
        Self { siting, ..self }
    }

    pub(crate) fn matrix(self) -> YuvMatrix {
        self.matrix
    }

    /// How much red and blue count in luma.
    fn luma_weights(self) -> (f64, f64) {
        match self.matrix {
            YuvMatrix::Bt601 => (0.299, 0.114),
            YuvMatrix::Bt709 => (0.2126, 0.0722),
            YuvMatrix::Bt2020 => (0.2627, 0.0593),
        }
    }

    /// For luma and for chroma: the stored sample that stands for zero, and how much more stands for one. A 16-bit sample has
    /// its 10 bits at the top.
    pub(crate) fn ranges(self, sample: SampleType) -> [(f64, f64); 2] {
        let (unit, full) = if sample == SampleType::U8 { (1.0, 255.0) } else { (256.0, 1023.0 * 64.0) };
        if self.is_full_range {
            [(0.0, full), (128.0 * unit, full)]
        } else {
            [(16.0 * unit, 219.0 * unit), (128.0 * unit, 224.0 * unit)]
        }
    }

    /// The matrix from (R, G, B, 1) to the stored Y, Cb and Cr.
    pub(crate) fn to_ycbcr(self, sample: SampleType) -> [[f64; 4]; 3] {
        let ((red, blue), [luma_range, chroma_range]) = (self.luma_weights(), self.ranges(sample));
        let green = 1.0 - red - blue;
        let cb = [-red, -green, 1.0 - blue].map(|weight| weight / (2.0 * (1.0 - blue)));
        let cr = [1.0 - red, -green, -blue].map(|weight| weight / (2.0 * (1.0 - red)));
        [([red, green, blue], luma_range), (cb, chroma_range), (cr, chroma_range)]
            .map(|([red, green, blue], (zero, span))| [red * span, green * span, blue * span, zero])
    }

    /// The matrix from the stored (Y, Cb, Cr, 1) to R, G and B.
    pub(crate) fn to_rgb(self, sample: SampleType) -> [[f32; 4]; 3] {
        let ((red, blue), [(black, luma), (grey, chroma)]) = (self.luma_weights(), self.ranges(sample));
        let (from_cb, from_cr, green) = (2.0 * (1.0 - blue), 2.0 * (1.0 - red), 1.0 - red - blue);
        [[0.0, from_cr], [-from_cb * blue / green, -from_cr * red / green], [from_cb, 0.0]].map(|[cb, cr]| {
            [1.0 / luma, cb / chroma, cr / chroma, -black / luma - (cb + cr) * grey / chroma].map(|it| it as f32)
        })
    }

    /// The position of the first chroma sample, in luma pixels.
    pub(crate) fn chroma_origin(self) -> [f32; 2] {
        match self.siting {
            ChromaSiting::Left => [0.0, 0.5],
            ChromaSiting::Center => [0.5, 0.5],
            ChromaSiting::TopLeft => [0.0, 0.0],
        }
    }
}

impl From<YuvMatrix> for Yuv {
    fn from(matrix: YuvMatrix) -> Self {
        Self::new(matrix)
    }
}

/// Checks the size and the channels of each plane: luma, and then chroma in one plane or in two.
pub(crate) fn check_planes(planes: &[([u32; 2], usize)]) -> Result<()> {
    for (index, &(size, channels)) in planes.iter().enumerate() {
        let (what, needed) = match index {
            0 => ("luma plane", (size, 1)),
            _ => ("chroma plane", (planes[0].0.map(|side| side.div_ceil(2)), 4 - planes.len())),
        };
        if (size, channels) != needed {
            let shape =
                |([width, height], channels): ([u32; 2], usize)| format!("{width}x{height} with {channels} channels");
            return Err(Error::invalid(what, shape((size, channels)), format!("it must be {}", shape(needed))));
        }
    }
    Ok(())
}
