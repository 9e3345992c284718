//! Binary PGM, PPM and PAM.

use wgpu_resample::SampleType;

use super::{Encoded, Streaming, Target, big_endian};
use crate::io::{Format, Result};

pub(super) struct Pnm;

impl Streaming for Pnm {
    fn header(&self, target: &Target) -> Result<Vec<u8>> {
        let ([width, height], channels, full) = (target.size, target.channels, target.sample.full_scale());
        let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][channels - 1];
        let header = match target.format {
            Format::Pam => format!(
                "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {full}\nTUPLTYPE {kind}\nENDHDR\n"
            ),
            _ => format!("P{}\n{width} {height}\n{full}\n", if channels == 1 { 5 } else { 6 }),
        };
        Ok(header.into_bytes())
    }

    fn encode(&self, target: &Target, _: u32, samples: &[u8]) -> Result<Encoded> {
        Ok(if target.sample == SampleType::U16 { big_endian(samples).into() } else { Encoded::UNCHANGED })
    }
}
