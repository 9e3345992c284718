"""The keywords that every function takes."""

from collections.abc import Sequence
from typing import Literal, TypedDict


class Options(TypedDict, total=False):
    """How pixels are filtered, and where the work runs. Each is the flag of the same name in `resample --help`."""

    method: Literal["nearest", "bilinear", "bicubic", "spline", "mitchell", "lanczos3", "lanczos4", "area", "neural"]
    """Default: bicubic, which is Catmull-Rom. A warp takes all but spline, area and neural."""
    like: Literal["opencv", "pillow", "pytorch"]
    """Takes the defaults from another library. Other keywords override them."""
    grid: Literal["half-pixel", "align-corners", "asymmetric"]
    """Where the pixels of a resize read. Default: half-pixel."""
    cubic_a: float
    """The sharpness of bicubic, from -2 to 0. Default: -0.5."""
    nearest_rounding: Literal["half-up", "half-down", "half-even", "floor", "ceil"]
    """How nearest picks its pixel. Default: half-up."""
    antialias: bool
    """Whether the kernel widens where the picture shrinks. Default: it does."""
    antiring: bool
    """Whether an upscale stays between the values of the nearest pixels, and so has no halo. Default: it need not."""
    denoise: bool
    """Whether neural smooths away the blocks and ringing of a JPEG source. Default: it does not."""
    edge: Literal["clamp", "renormalize", "reflect", "wrap", "constant"]
    """What lies outside the picture. Default: clamp, and constant in a warp."""
    background: float | Sequence[float] | str
    """For a constant edge and padding: a value in the array's units, one for each channel, or '#rrggbb'. Default: 0."""
    alpha: Literal["none", "straight", "premultiplied"]
    """What the last of two or four channels is. Default: none, which is plain data, or what a Pillow mode says."""
    linear: bool
    """Whether sRGB values are filtered in linear light. Default: they are filtered as they are."""
    nodata: float
    """Samples of this value, which may be NaN, are missing and take no part. Default: none are."""
    min_valid: float
    """The share of its weight that a result needs from samples that are not missing. Default: 0.5."""
    backend: Literal["auto", "cpu", "gpu", "both"]
    """Default: auto, which is the CPU, joined by a hardware GPU in a long job."""
    adapter: str
    """Runs on the adapter whose name contains this."""
    threads: int
    """Default: one for each core."""
