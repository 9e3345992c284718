//! Recodes a baseline JPEG in progressive scans, each with Huffman tables of its own. No pixel changes.

use libjpeg_turbo_rs::{read_coefficients, write_coefficients_progressive};

use super::segments::{QUANTIZATION_TABLES, segments};
use crate::files::error::{Result, fail};

pub(super) fn recode(baseline: &[u8]) -> Result<Vec<u8>> {
    let mut coefficients = read_coefficients(baseline)?;
    coefficients.restart_interval = 0;
    let progressive = write_coefficients_progressive(&coefficients, None)?;
    drop(coefficients);
    // The metadata comes before the tables, and the crate keeps none of it.
    Ok([&baseline[..first_table(baseline)?], &progressive[first_table(&progressive)?..]].concat())
}

fn first_table(jpeg: &[u8]) -> Result<usize> {
    let Some((_, at)) = segments(jpeg).find(|(marker, _)| *marker == QUANTIZATION_TABLES) else {
        fail!(CannotHold: "the JPEG encoder wrote no quantization table")
    };
    Ok(at.start - 4)
}
