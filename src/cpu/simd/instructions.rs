//! Which instruction set a job runs with.

#[cfg(target_arch = "aarch64")]
use super::neon::Neon;
use super::portable::Portable;
use super::vector::Simd;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
use super::wasm::Simd128;
#[cfg(target_arch = "x86_64")]
use super::x86::{Avx2, Avx512};
use crate::{Error, InstructionSet, Result};

/// The instruction set in use.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
    Simd128(Simd128),
    Portable(Portable),
    Scalar,
}

/// Evaluates `$body` with `$simd` bound to the [`Simd`] of an [`Instructions`], or `$scalar` if it has none.
///
/// The unit tests get `$scalar` alone. The kernels take most of the time to build, and would otherwise be compiled a
/// second time for them. `tests/library` runs the kernels.
macro_rules! with_simd {
    ($instructions:expr, $simd:ident => $body:expr, else $scalar:expr) => {
        match $instructions {
            _ if cfg!(test) => $scalar,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::Instructions::Avx512($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::Instructions::Avx2($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::cpu::simd::Instructions::Neon($simd) => $body,
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            $crate::cpu::simd::Instructions::Simd128($simd) => $body,
            $crate::cpu::simd::Instructions::Portable($simd) => $body,
            $crate::cpu::simd::Instructions::Scalar => $scalar,
        }
    };
}
pub(crate) use with_simd;

impl Instructions {
    pub fn best() -> Self {
        if cfg!(test) {
            return Self::Scalar;
        }
        let vectors = [InstructionSet::Avx512, InstructionSet::Avx2, InstructionSet::Neon, InstructionSet::Simd128];
        vectors.into_iter().find_map(|set| Self::new(set).ok()).unwrap_or(Self::Portable(Portable))
    }

    pub fn new(set: InstructionSet) -> Result<Self> {
        let found = match set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => Neon::detect().map(Self::Neon),
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            InstructionSet::Simd128 => Some(Self::Simd128(Simd128)),
            InstructionSet::Portable => Some(Self::Portable(Portable)),
            other => (other == InstructionSet::Scalar).then_some(Self::Scalar),
        };
        found.ok_or_else(|| Error::invalid("instruction set", set, "this processor does not have it"))
    }

    pub fn set(self) -> InstructionSet {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => InstructionSet::Avx512,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => InstructionSet::Avx2,
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => InstructionSet::Neon,
            #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
            Self::Simd128(_) => InstructionSet::Simd128,
            Self::Portable(_) => InstructionSet::Portable,
            Self::Scalar => InstructionSet::Scalar,
        }
    }

    pub fn lanes(self) -> usize {
        fn lanes<S: Simd>(_: S) -> usize {
            S::LANES
        }
        with_simd!(self, simd => lanes(simd), else 1)
    }

    pub fn window(self) -> usize {
        fn window<S: Simd>(_: S) -> usize {
            S::WINDOW
        }
        with_simd!(self, simd => window(simd), else 1)
    }

    /// The same instructions on vectors of half the width, if there are such.
    pub fn narrower(self) -> Self {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(wide) => Self::Avx2(wide.narrower()),
            other => other,
        }
    }
}

impl InstructionSet {
    /// Whether this processor has the instructions.
    pub fn is_available(self) -> bool {
        Instructions::new(self).is_ok()
    }
}
