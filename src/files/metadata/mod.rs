//! What a file says besides its pixels, in a form that no format owns.

mod exif;
pub(crate) mod ifd;
mod resolution;

pub(crate) use exif::Exif;
pub(crate) use resolution::Resolution;

/// A PNG's text chunk, or a JPEG's comment.
#[derive(Clone)]
pub(crate) struct Text {
    pub keyword: String,
    pub text: String,
}

impl Text {
    /// PNG's keyword for what JPEG calls a comment.
    pub const COMMENT: &str = "Comment";

    /// JPEG names no encoding, so what is not UTF-8 is taken as Latin-1.
    pub fn comment(bytes: &[u8]) -> Self {
        let text =
            String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect());
        Self { keyword: Self::COMMENT.into(), text: text.trim_end_matches('\0').into() }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Metadata {
    pub profile: Option<Vec<u8>>,
    /// PNG's other ways of naming a colour space: gAMA, cHRM, sRGB and cICP, as they were stored.
    pub png_colour: Vec<([u8; 4], Vec<u8>)>,
    /// Whether those say something other than sRGB, which is what a reader assumes without them.
    pub png_colour_matters: bool,
    pub resolution: Option<Resolution>,
    pub exif: Option<Exif>,
    pub text: Vec<Text>,
    /// The value that marks missing data, as GDAL writes it. In floats it has become NaN.
    pub no_data: Option<String>,
    /// What was in the file and is never carried over, by name.
    pub uncarried: Vec<&'static str>,
}
