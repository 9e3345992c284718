//! PBM, PGM, PPM and PAM. The last three are written, in binary.

use std::io::Read;

use image::codecs::pnm::{ArbitraryHeader, PnmDecoder};

use crate::files::decode::{Limit, Picture, Stream, with_image_crate};
use crate::files::encode::{Abilities, Encoded, Encoder, Target, big_endian};
use crate::files::error::Result;
use crate::{Alpha, SampleType};

fn pam_header([width, height]: [u32; 2], channels: usize, maxval: u32) -> String {
    let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][channels - 1];
    format!("P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {maxval}\nTUPLTYPE {kind}\nENDHDR\n")
}

pub(crate) fn read(input: &mut dyn Stream, limit: Limit) -> Result<Picture> {
    let decoder = PnmDecoder::new(input)?;
    match decoder.header().as_arbitrary() {
        // The tuple type is optional, but without it the decoder takes any samples for bytes.
        Some(&ArbitraryHeader { width, height, depth: depth @ 1..=4, maxval, tupltype: None }) => {
            let header = pam_header([width, height], depth as usize, maxval);
            with_image_crate(PnmDecoder::new(header.as_bytes().chain(decoder.into_inner().0))?, limit)
        }
        _ => with_image_crate(decoder, limit),
    }
}

pub(crate) struct Pnm {
    pub is_pam: bool,
}

impl Encoder for Pnm {
    fn abilities(&self) -> Abilities {
        let samples = &[SampleType::U8, SampleType::U16];
        if self.is_pam {
            Abilities { alpha: &[Alpha::Straight], ..Abilities::bare("PAM", &["pam"], samples) }
        } else {
            Abilities::bare("PNM", &["pnm", "ppm", "pgm"], samples)
        }
    }

    fn header(&self, target: &Target) -> Result<Vec<u8>> {
        let ([width, height], maxval) = (target.size, target.sample.full_scale() as u32);
        let header = if self.is_pam {
            pam_header(target.size, target.channels, maxval)
        } else {
            format!("P{}\n{width} {height}\n{maxval}\n", if target.channels == 1 { 5 } else { 6 })
        };
        Ok(header.into_bytes())
    }

    fn encode(&self, target: &Target, _: u32, samples: &[u8]) -> Result<Encoded> {
        Ok(if target.sample == SampleType::U16 { big_endian(samples).into() } else { Encoded::UNCHANGED })
    }
}
