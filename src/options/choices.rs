//! The options that are chosen by name. The names are the command line's.

use std::fmt;
use std::str::FromStr;

use crate::Error;

macro_rules! choice {
    ($(#[$meta:meta])* $kind:ident $what:literal { $($(#[$variant_meta:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $kind {
            /// Every choice.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name that is displayed and parsed.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        /// Fails with [`Error::UnknownName`], which lists the valid names.
        impl FromStr for $kind {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(Error::UnknownName { what: $what, name: name.into(), valid: vec![$($name),+] }),
                }
            }
        }
    };
}

choice! {
    /// How a value between pixels is found.
    #[derive(Default)]
    Method "method" {
        /// One pixel, copied untouched.
        Nearest = "nearest",
        /// Straight lines between 2×2 pixels.
        Bilinear = "bilinear",
        /// Keys' cubic over 4×4 pixels; see [`Sampling::cubic_a`](crate::Sampling::cubic_a). The default.
        #[default]
        Bicubic = "bicubic",
        /// The interpolating cubic spline with not-a-knot ends. It ignores the edge rule, and cannot warp.
        Spline = "spline",
        /// The Mitchell-Netravali cubic with B = C = 1/3. It blurs slightly, even at the same size.
        Mitchell = "mitchell",
        /// A windowed sinc over 6×6 pixels.
        Lanczos3 = "lanczos3",
        /// A windowed sinc over 8×8 pixels.
        Lanczos4 = "lanczos4",
        /// The mean of what the output pixel covers. It cannot warp.
        Area = "area",
    }
}

choice! {
    /// Where output pixel `i` reads when `n` pixels become `m`.
    #[derive(Default)]
    Grid "grid" {
        /// At `(i + 0.5)·n/m − 0.5`: the pictures' outer edges meet. The default.
        #[default]
        HalfPixel = "half-pixel",
        /// At `i·(n−1)/(m−1)`: the centres of the corner pixels meet.
        AlignCorners = "align-corners",
        /// At `i·n/m`: the centres of the first pixels meet.
        Asymmetric = "asymmetric",
    }
}

choice! {
    /// How [`Method::Nearest`] turns a position into a pixel.
    #[derive(Default)]
    Rounding "rounding" {
        /// The nearest, and the later of two. The default.
        #[default]
        HalfUp = "half-up",
        /// The nearest, and the earlier of two.
        HalfDown = "half-down",
        /// The nearest, and the even one of two.
        HalfEven = "half-even",
        /// The one at or before the position.
        Floor = "floor",
        /// The one at or after the position.
        Ceil = "ceil",
    }
}

choice! {
    /// What lies outside the picture.
    Edge "edge rule" {
        /// The outermost pixels go on. The default for a resize.
        Clamp = "clamp",
        /// Nothing: the other weights grow to make up for it. Where none is left, the background shows.
        Renormalize = "renormalize",
        /// A mirror image: `cba|abc`.
        Reflect = "reflect",
        /// The picture repeats.
        Wrap = "wrap",
        /// The background. The default for a warp.
        Constant = "constant",
    }
}

choice! {
    /// What the last of two or four channels is.
    #[derive(Default)]
    Alpha "alpha handling" {
        /// Opacity, by which colour is weighted so that hidden colour does not bleed. The default.
        #[default]
        Straight = "straight",
        /// Opacity, by which colour is already multiplied. Each channel is filtered alone.
        Premultiplied = "premultiplied",
        /// Data like the other channels.
        None = "none",
    }
}

choice! {
    /// Another library, whose conventions become the defaults.
    Like "library" {
        /// `cv2.resize`.
        OpenCv = "opencv",
        /// `PIL.Image.resize`.
        Pillow = "pillow",
        /// `torch.nn.functional.interpolate`.
        PyTorch = "pytorch",
    }
}

choice! {
    /// What happens when the requested box has another aspect than the picture.
    #[derive(Default)]
    Fit "fit" {
        /// The picture is distorted to fill the box. The default.
        #[default]
        Stretch = "stretch",
        /// The box shrinks to the picture's aspect.
        Inside = "inside",
        /// The picture is cropped about its centre.
        Cover = "cover",
        /// The picture is centred and padded with the background.
        Contain = "contain",
    }
}

choice! {
    /// Where the work runs.
    #[derive(Default)]
    Backend "backend" {
        /// A hardware GPU if the job repays its start-up, else the CPU, which also finishes a job whose GPU
        /// fails. The default.
        #[default]
        Auto = "auto",
        /// Any adapter, a software one included. Its failure is the job's.
        Gpu = "gpu",
        /// The CPU. wgpu is never started.
        Cpu = "cpu",
    }
}

choice! {
    /// The vector instructions of the CPU backend.
    InstructionSet "instruction set" {
        /// AVX-512 F, BW, DQ, VL, VNNI, VBMI and VBMI2: from Ice Lake and Zen 4 on.
        Avx512 = "avx512",
        /// AVX2 and FMA.
        Avx2 = "avx2",
        /// Plain code that the compiler vectorises for any processor.
        Portable = "portable",
    }
}
