"""Resizes, rotates and warps NumPy arrays, on the CPU or a GPU.

An array is H×W or H×W×C, of any real type, and a result has the same type. Any view works, and one with whole rows is
not copied. A Pillow image is read by its mode. Sizes are (width, height), x is the column, and pixel centres lie at
whole numbers.

`axes` names the rows and the columns of an array of any other layout, such as (-2, -1) for CHW and NCHW, or (1, 2) for
NHWC. The result has the same layout.

Every function takes the keywords of `Options`, and releases the GIL while it works. A mistake raises `ValueError` or
`TypeError`. `wgpu_resample.cv2` stands in for OpenCV's `resize`.
"""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _running
from ._options import Options

__all__ = ["Options", "remap", "resize", "rotate", "sample", "warp"]

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_native.after_fork)


def resize(
    array: ArrayLike,
    size: Sequence[int | None] | None = None,
    *,
    scale: float | Sequence[float] | None = None,
    fit: Literal["stretch", "inside", "outside", "cover", "contain"] | None = None,
    enlarge: bool | None = None,
    crop: Sequence[float] | None = None,
    region: Sequence[int] | None = None,
    axes: Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Resizes to `size`, which is (width, height), or by `scale`, which is a factor or one for x and one for y.

    A side of None keeps the aspect. `fit` says what happens to a size of another aspect, by default a stretch, and
    `enlarge=False` caps the scale at 1. `crop` is a box of the source and `region` one of the result, each as
    (x, y, width, height). The result is written into `out` if that is given.
    """
    is_stretch = scale is None and fit is None and enlarge is None and crop is None and region is None
    if is_stretch and axes is None and out is None and "background" not in options:
        if (result := _native.Stretch(options).run(array, size)) is not None:
            return result
    scales = (scale, scale) if scale is not None and np.ndim(scale) == 0 else scale
    keywords = dict(options, size=size, scale=scales, fit=fit, enlarge=enlarge, crop=crop, region=region)
    return _running.run(_native.Job.resize, array, axes, out, keywords)


def rotate(
    array: ArrayLike,
    degrees: float,
    *,
    keep_size: bool = False,
    size: Sequence[int] | None = None,
    region: Sequence[int] | None = None,
    axes: Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Turns anticlockwise about the centre, onto the smallest canvas that holds the picture unless `keep_size`.

    A `size` is that of the canvas, around the same centre. It does not scale the picture.
    """
    keywords = dict(options, degrees=degrees, keep_size=keep_size, size=size, region=region)
    return _running.run(_native.Job.rotate, array, axes, out, keywords)


def warp(
    array: ArrayLike,
    matrix: ArrayLike,
    size: Sequence[int] | None = None,
    *,
    region: Sequence[int] | None = None,
    axes: Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Moves each source position (x, y, 1) to its product with a 2×3 or 3×3 `matrix`, as OpenCV's warps do.

    The result has the source's size unless `size` gives another.
    """
    rows = _arrays.numbers("matrix", matrix, np.float64)
    if rows.shape not in ((2, 3), (3, 3)):
        raise ValueError(f"the matrix must have the shape (2, 3) or (3, 3), not {rows.shape}")
    make_job = partial(_native.Job.warp, [*rows.tolist(), [0, 0, 1]][:3])
    return _running.run(make_job, array, axes, out, dict(options, size=size, region=region))


def remap(
    array: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    region: Sequence[int] | None = None,
    axes: Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Reads each pixel of the result at the source position that `x` and `y` hold for it, as float32.

    A position that is not finite gives the background.
    """
    x, y = _arrays.numbers("x", x, np.float32), _arrays.numbers("y", y, np.float32)
    if x.ndim != 2 or x.shape != y.shape:
        raise ValueError(f"x and y must have one shape of two dimensions, not {x.shape} and {y.shape}")
    make_job = partial(_native.Job.remap, x.reshape(-1), y.reshape(-1), x.shape[1], x.shape[0])
    return _running.run(make_job, array, axes, out, dict(options, region=region))


def sample(
    array: ArrayLike,
    points: ArrayLike,
    *,
    axes: Sequence[int] | None = None,
    out: NDArray[np.float64] | None = None,
    **options: Unpack[Options],
) -> NDArray[np.float64]:
    """The unrounded values at `points`, whose last dimension is (x, y), in float64 and the array's own units.

    P points give P×C values, P of an H×W array, or N×C×P of an NCHW batch. This always runs on one thread of the CPU;
    `remap` uses them all.
    """
    points = _arrays.numbers("points", points, np.float64)
    if points.shape[-1:] != (2,):
        raise ValueError(f"points must be pairs of x and y, not of the shape {points.shape}")
    values = _running.sample(array, points, axes, dict(options))
    if out is None:
        return values
    _arrays.check_out(out, values.shape, values.dtype)
    out[...] = values
    return out
