//! Recodes a baseline JPEG in progressive scans, each with Huffman tables of its own. No pixel changes.

use libjpeg_turbo_rs::{read_coefficients, write_coefficients_progressive};

use super::segments::{QUANTIZATION_TABLES, find};
use crate::files::error::Result;

pub(super) fn recode(baseline: &[u8]) -> Result<Vec<u8>> {
    let mut coefficients = read_coefficients(baseline)?;
    coefficients.restart_interval = 0;
    let progressive = write_coefficients_progressive(&coefficients, None)?;
    drop(coefficients);
    // The metadata comes before the tables, and the crate keeps none of it.
    let first_table = |jpeg| find(jpeg, QUANTIZATION_TABLES).map(|contents| contents.start - 4);
    Ok([&baseline[..first_table(baseline)?], &progressive[first_table(&progressive)?..]].concat())
}
