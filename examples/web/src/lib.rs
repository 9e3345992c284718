//! What the page's worker calls: tiles of a resized picture, by WebGPU or the CPU, and the whole of it as a PNG.
#![cfg(target_family = "wasm")]

mod device;
mod picture;
mod png_file;

use wasm_bindgen::prelude::*;
use wgpu_resample::Method;

/// The names of all methods.
#[wasm_bindgen]
pub fn methods() -> Vec<String> {
    Method::ALL.iter().map(Method::to_string).collect()
}
