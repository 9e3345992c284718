//! What AVIF can hold. A build without the codec has this too, so that it can name the feature in its refusal.

use crate::files::encode::{Abilities, EncodedPart, Encoder, Out, PageTarget};
use crate::files::error::{Result, fail};
use crate::{Alpha, SampleType};

pub(crate) struct Avif;

impl Encoder for Avif {
    fn abilities(&self) -> Abilities {
        Abilities {
            // The format allows more, but libavif refuses it.
            max_side: 16_384,
            alpha: &[Alpha::Straight],
            takes_quality: true,
            stores_grey_as_colour: true,
            cicp: true,
            profile_bytes: usize::MAX,
            exif_bytes: usize::MAX,
            xmp_bytes: usize::MAX,
            keeps_resolution: |_| true,
            ..Abilities::bare("AVIF", &["avif"], &[SampleType::U8])
        }
    }

    /// The encoder's planes and its state for each block, as measured.
    fn whole_picture_bytes(&self, target: &PageTarget) -> Option<u64> {
        Some(48 * u64::from(target.size[0]) * u64::from(target.size[1]))
    }

    fn header(&self, _: &PageTarget) -> Result<Vec<u8>> {
        if !cfg!(feature = "avif") {
            fail!(CannotHold: "AVIF needs the feature `avif`, which this build lacks");
        }
        Ok(Vec::new())
    }

    fn finish(&self, _target: &PageTarget, _: &[EncodedPart], _picture: &[u8], _file: &mut dyn Out) -> Result<()> {
        #[cfg(feature = "avif")]
        std::io::Write::write_all(_file, &super::avif::encode(_target, _picture)?)?;
        Ok(())
    }
}
