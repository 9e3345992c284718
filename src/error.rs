//! The one error type of the core.

use std::sync::Arc;

use crate::rect::Rect;

/// The result of a call that can fail with an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Each message is one line that holds the offending value.
///
/// Match on the variants. Their text is for people, and its wording may change.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A size, a number or a combination of options that means nothing.
    #[error("invalid {what} {value}: {reason}")]
    #[non_exhaustive]
    InvalidValue {
        /// What the value was for, such as `"scale"`, `"crop"` or `"matrix"`.
        what: &'static str,
        /// The value as it was given.
        value: String,
        /// What is needed instead.
        reason: String,
    },
    /// A name that no method, grid, edge rule or other choice has.
    #[error("unknown {what} '{name}': use one of {}", valid.join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// The kind of choice.
        what: &'static str,
        /// The name as it was given.
        name: String,
        /// The names that exist.
        valid: Vec<&'static str>,
    },
    /// The job passes one of the [limits](crate#limits).
    #[error("too large: {value} {what} passes the limit of {limit}")]
    #[non_exhaustive]
    TooLarge {
        /// What was counted.
        what: &'static str,
        /// How many were asked for.
        value: String,
        /// How many are possible.
        limit: u64,
    },
    /// A slice or GPU buffer ends before the image in it does.
    #[error("the buffer holds {actual} {unit}, but the image needs {needed}")]
    #[non_exhaustive]
    BufferTooShort {
        /// `"samples"` for a slice, `"bytes"` for a GPU buffer or the memory of a [`Source`](crate::Source).
        unit: &'static str,
        /// The length that the image needs.
        needed: u128,
        /// The length of the buffer.
        actual: u64,
    },
    /// A rectangle is empty or reaches outside what it cuts.
    #[error("the region {region} is empty or not inside {width}x{height}")]
    #[non_exhaustive]
    RegionOutside {
        /// The rectangle.
        region: Rect,
        /// The width of the whole.
        width: u32,
        /// The height of the whole.
        height: u32,
    },
    /// The destination does not have the width, height and channels of the result.
    #[error("the destination is {}x{} with {} channels, but the result is {}x{} with {}",
        actual[0], actual[1], actual[2], expected[0], expected[1], expected[2])]
    #[non_exhaustive]
    DestinationMismatch {
        /// The result's width, height and channels.
        expected: [u32; 3],
        /// The destination's.
        actual: [u32; 3],
    },
    /// The host has no room for an image, a table or working rows. [`Resampler::stream`](crate::Resampler::stream)
    /// needs the least.
    #[error("out of memory: {bytes} bytes could not be allocated")]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the request.
        bytes: u128,
    },
    /// A stream's sink returned an error.
    #[error("the job was stopped by its sink: {cause}")]
    #[non_exhaustive]
    Stopped {
        /// What the sink returned. `downcast_ref` gives its own type back.
        cause: Arc<dyn std::error::Error + Send + Sync>,
    },
    /// The job's [`Cancellation`](crate::Cancellation) took effect.
    #[error("the job was cancelled")]
    #[non_exhaustive]
    Cancelled,
    /// A [`Source`](crate::Source) could not hand over its pixels.
    #[error("{cause}")]
    #[non_exhaustive]
    SourceFailed {
        /// What the source returned. `downcast_ref` gives its own type back.
        cause: Arc<dyn std::error::Error + Send + Sync>,
    },
    /// A GPU was required and none could be opened.
    #[error("no GPU adapter: {reason}")]
    #[non_exhaustive]
    NoAdapter {
        /// What was looked for, and how to get it.
        reason: String,
    },
    /// A texture's format cannot be read or written.
    #[error(
        "the texture format {format:?} is not supported: use R, RG or RGBA in 8-bit or 16-bit unorm \
        or 16-bit or 32-bit float, BGRA8, an sRGB form, Rgb10a2Unorm or Rg11b10Ufloat, \
        or give NV12 and P010 to GpuImage::video_texture"
    )]
    #[non_exhaustive]
    UnsupportedFormat {
        /// The texture's format.
        format: wgpu::TextureFormat,
    },
    /// A texture or buffer was created without a usage flag that the work needs.
    #[error("the {role} must be created with the usage {needed}")]
    #[non_exhaustive]
    MissingUsage {
        /// Which resource lacks it.
        role: &'static str,
        /// The flag to add.
        needed: &'static str,
    },
    /// The device cannot bind these resources as they are.
    #[error("cannot bind: {reason}")]
    #[non_exhaustive]
    CannotBind {
        /// What to change.
        reason: String,
    },
    /// The GPU has no room, even for small tiles.
    #[error("the GPU is out of memory")]
    #[non_exhaustive]
    GpuOutOfMemory,
    /// The device was lost, rejected the work, or did not finish it.
    #[error("the GPU failed: {reason}")]
    #[non_exhaustive]
    GpuFailed {
        /// What wgpu reported, or what was seen.
        reason: String,
    },
    /// The call would wait for a GPU, which a browser does not allow.
    #[error("cannot block in a browser: use {instead}")]
    #[non_exhaustive]
    CannotBlock {
        /// What works there.
        instead: &'static str,
    },
}

impl Error {
    pub(crate) fn invalid(what: &'static str, value: impl ToString, reason: impl Into<String>) -> Self {
        Self::InvalidValue { what, value: value.to_string(), reason: reason.into() }
    }

    pub(crate) fn too_large(what: &'static str, value: impl ToString, limit: u64) -> Self {
        Self::TooLarge { what, value: value.to_string(), limit }
    }

    pub(crate) fn cannot_bind(reason: impl Into<String>) -> Self {
        Self::CannotBind { reason: reason.into() }
    }

    pub(crate) fn gpu_failed(reason: impl ToString) -> Self {
        // wgpu's messages run over several indented lines.
        Self::GpuFailed { reason: reason.to_string().split_whitespace().collect::<Vec<_>>().join(" ") }
    }
}

/// The region, or without one the whole, once it is known to lie inside the whole.
pub(crate) fn checked_region(region: Option<Rect>, [width, height]: [u32; 2]) -> Result<Rect> {
    let region = region.unwrap_or(Rect::new(0, 0, width, height));
    let fits = |start: u32, len: u32, whole| len > 0 && start.checked_add(len).is_some_and(|end| end <= whole);
    if fits(region.x, region.width, width) && fits(region.y, region.height, height) {
        Ok(region)
    } else {
        Err(Error::RegionOutside { region, width, height })
    }
}

/// Numbers as a user would type them: `1,2.5,3`.
pub(crate) fn comma_list(values: &[f64]) -> String {
    values.iter().map(f64::to_string).collect::<Vec<_>>().join(",")
}
