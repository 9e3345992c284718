//! The options that are chosen by name. The names are the command line's.

use crate::choice::choice;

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
    /// How [`Method::Nearest`](crate::Method::Nearest) turns a position into a pixel.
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
        /// The box grows to the picture's aspect.
        Outside = "outside",
    }
}

choice! {
    /// Where the work runs.
    #[derive(Default)]
    Backend "backend" {
        /// The CPU, joined by a hardware GPU in a long job that gives the same bytes on both. Any other job goes to
        /// one of them, by an estimate. The CPU finishes a job whose GPU fails. The default.
        #[default]
        Auto = "auto",
        /// Any adapter, a software one included. Its failure is the job's.
        Gpu = "gpu",
        /// The CPU. wgpu is never started.
        Cpu = "cpu",
        /// The CPU and any adapter share a job that gives the same bytes on both, however short it is. Other jobs
        /// run as with `Auto`, and [`Report::stayed_on_one_backend`](crate::Report::stayed_on_one_backend) says so.
        Both = "both",
    }
}

choice! {
    /// The vector instructions of the CPU backend.
    InstructionSet "instruction set" {
        /// AVX-512 F, BW, DQ, VL, VNNI, VBMI and VBMI2: from Ice Lake and Zen 4 on.
        Avx512 = "avx512",
        /// AVX2, FMA and BMI2.
        Avx2 = "avx2",
        /// Plain code that the compiler vectorises for any processor.
        Portable = "portable",
        /// Plain loops in `f64`, one pixel at a time. It is slow, and is there to be read and checked against.
        Scalar = "scalar",
        /// NEON, which every 64-bit ARM processor has.
        Neon = "neon",
        /// WebAssembly's 128-bit vectors, in a build with `-C target-feature=+simd128`.
        Simd128 = "simd128",
    }
}
