//! The vector operations that the CPU kernels are written in, once for each instruction set.
//!
//! A vector is a row of 32-bit lanes. A lane holds an `f32`, an `i32`, or the two `i16` of neighbouring taps, so
//! one kernel serves both kinds of arithmetic. `unsafe` lives here, where a type proves that the processor has the
//! instructions, and in the kernels' innermost loads, whose bounds are asserted before each loop.

mod instructions;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod intrinsics;
mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod vector;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod wasm;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use instructions::{Instructions, with_simd};
pub(crate) use lanes::Lanes;
#[cfg(feature = "files")]
pub(crate) use portable::Portable;
pub(crate) use vector::{MAX_LANES, NO_BYTE, Simd, WINDOW_SLACK};
