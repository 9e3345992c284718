//! The three types that samples have.

/// The type of one channel of one pixel, as a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SampleType {
    /// 0 to 255.
    U8,
    /// 0 to 65,535.
    U16,
    /// Any value. Where types are converted, 0 to 1 is an integer's range.
    F32,
}

impl SampleType {
    /// The size of one sample in bytes.
    pub const fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::F32 => 4,
        }
    }

    /// The value of full intensity: 255, 65,535 or 1.
    pub const fn full_scale(self) -> f32 {
        match self {
            Self::U8 => 255.0,
            Self::U16 => 65535.0,
            Self::F32 => 1.0,
        }
    }
}

/// A type that images are made of: `u8`, `u16` or `f32`. It cannot be implemented elsewhere.
pub trait Sample: bytemuck::Pod + Into<f64> + PartialOrd + std::fmt::Debug + Send + Sync + sealed::Sealed {
    /// This type as a value.
    const TYPE: SampleType;
}

mod sealed {
    pub trait Sealed {
        /// An integer is rounded half up and clamped.
        fn rounded(value: f64) -> Self;
    }

    impl Sealed for u8 {
        fn rounded(value: f64) -> Self {
            (value + 0.5) as Self
        }
    }

    impl Sealed for u16 {
        fn rounded(value: f64) -> Self {
            (value + 0.5) as Self
        }
    }

    impl Sealed for f32 {
        fn rounded(value: f64) -> Self {
            value as Self
        }
    }
}

impl Sample for u8 {
    const TYPE: SampleType = SampleType::U8;
}

impl Sample for u16 {
    const TYPE: SampleType = SampleType::U16;
}

impl Sample for f32 {
    const TYPE: SampleType = SampleType::F32;
}

/// Evaluates `$body` with `$T` standing for a [`SampleType`]'s type.
macro_rules! with_sample {
    ($sample:expr, $T:ident => $body:expr) => {
        match $sample {
            $crate::SampleType::U8 => {
                type $T = u8;
                $body
            }
            $crate::SampleType::U16 => {
                type $T = u16;
                $body
            }
            $crate::SampleType::F32 => {
                type $T = f32;
                $body
            }
        }
    };
}
pub(crate) use with_sample;
