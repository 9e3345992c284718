//! The most multiplications that this processor makes in a second, with the instructions that the network uses.

use std::arch::asm;

use wgpu_resample::InstructionSet;

use crate::{THREADS, milliseconds};

const TURNS: u64 = 20_000_000;
/// As many as the network keeps, which is enough to hide an instruction's latency.
const SUMS: u64 = 12;

/// Repeats the instructions for each sum, on registers alone. Returns the multiplications of 16-bit values.
macro_rules! spin {
    ($bits:literal, $($instruction:literal),+) => {{
        // SAFETY: the caller has checked for the instructions. They touch no memory, and the registers are declared.
        unsafe {
            asm!(
                "2:",
                ".irp sum, 0,1,2,3,4,5,6,7,8,9,10,11", $($instruction,)+ ".endr",
                "dec rcx",
                "jnz 2b",
                "vzeroupper",
                inout("rcx") TURNS => _,
                clobber_abi("C"),
                options(nomem, nostack),
            )
        };
        TURNS * SUMS * $bits / 16
    }};
}

fn multiply() -> u64 {
    if InstructionSet::Avx512.is_available() {
        spin!(512, r"vpdpwssds zmm\sum, zmm14, zmm15")
    } else {
        assert!(InstructionSet::Avx2.is_available());
        spin!(256, "vpmaddwd ymm13, ymm14, ymm15", r"vpaddd ymm\sum, ymm\sum, ymm13")
    }
}

/// Of all threads together.
pub fn multiplications_per_second() -> f64 {
    let rate = || {
        let mut count = 0;
        let time = milliseconds(|| count = multiply());
        count as f64 / time * 1e3
    };
    std::thread::scope(|scope| [(); THREADS].map(|()| scope.spawn(rate)).into_iter().map(|it| it.join().unwrap()).sum())
}
