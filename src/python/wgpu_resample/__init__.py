"""Resizes, rotates and warps NumPy arrays, on the CPU or a GPU.

An array is H×W or H×W×C, of uint8, uint16 or float32, and a result has the same type. Any view works, and one with
whole rows is not copied. Sizes are (width, height), x is the column, and pixel centres lie at whole numbers.

Every function takes the keywords of `Options`, and releases the GIL while it works. A mistake raises `ValueError` or
`TypeError`. `wgpu_resample.cv2` stands in for OpenCV's `resize`.
"""

import os
from collections.abc import Sequence
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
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
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Resizes to `size`, which is (width, height), or by `scale`, which is a factor or one for x and one for y.

    A side of None keeps the aspect. `fit` says what happens to a size of another aspect, by default a stretch, and
    `enlarge=False` caps the scale at 1. `crop` is a box of the source and `region` one of the result, each as
    (x, y, width, height). The result is written into `out` if that is given.
    """
    is_stretch = scale is None and fit is None and enlarge is None and crop is None and region is None
    if is_stretch and out is None and "background" not in options:
        if (result := _native.Stretch(options).run(array, size)) is not None:
            return result
    source = _arrays.picture(array)
    scales = (scale, scale) if scale is not None and np.ndim(scale) == 0 else scale
    keywords = _keywords(source, options, size=size, scale=scales, fit=fit, enlarge=enlarge, crop=crop, region=region)
    return _run(_native.Job.resize(keywords), source, out)


def rotate(
    array: ArrayLike,
    degrees: float,
    *,
    keep_size: bool = False,
    region: Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Turns anticlockwise about the centre, onto the smallest canvas that holds the picture unless `keep_size`."""
    source = _arrays.picture(array)
    keywords = _keywords(source, options, degrees=degrees, keep_size=keep_size, region=region)
    return _run(_native.Job.rotate(keywords), source, out)


def warp(
    array: ArrayLike,
    matrix: ArrayLike,
    size: Sequence[int] | None = None,
    *,
    region: Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Moves each source position (x, y, 1) to its product with a 2×3 or 3×3 `matrix`, as OpenCV's warps do.

    The result has the source's size unless `size` gives another.
    """
    source, rows = _arrays.picture(array), _arrays.numbers("matrix", matrix, np.float64)
    if rows.shape not in ((2, 3), (3, 3)):
        raise ValueError(f"the matrix must have the shape (2, 3) or (3, 3), not {rows.shape}")
    keywords = _keywords(source, options, size=size, region=region)
    return _run(_native.Job.warp([*rows.tolist(), [0, 0, 1]][:3], keywords), source, out)


def remap(
    array: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    *,
    region: Sequence[int] | None = None,
    out: NDArray[Any] | None = None,
    **options: Unpack[Options],
) -> NDArray[Any]:
    """Reads each pixel of the result at the source position that `x` and `y` hold for it, as float32.

    A position that is not finite gives the background.
    """
    source = _arrays.picture(array)
    x, y = _arrays.numbers("x", x, np.float32), _arrays.numbers("y", y, np.float32)
    if x.ndim != 2 or x.shape != y.shape:
        raise ValueError(f"x and y must have one shape of two dimensions, not {x.shape} and {y.shape}")
    keywords = _keywords(source, options, region=region)
    return _run(_native.Job.remap(x.reshape(-1), y.reshape(-1), x.shape[1], x.shape[0], keywords), source, out)


def sample(
    array: ArrayLike, points: ArrayLike, *, out: NDArray[np.float64] | None = None, **options: Unpack[Options]
) -> NDArray[np.float64]:
    """The unrounded values at `points`, whose last dimension is (x, y), in float64 and the array's own units.

    N points give N×C values, or N of an H×W array. This always runs on one thread of the CPU; `remap` uses them all.
    """
    source, points = _arrays.picture(array), _arrays.numbers("points", points, np.float64)
    if points.shape[-1:] != (2,):
        raise ValueError(f"points must be pairs of x and y, not of the shape {points.shape}")
    values = np.empty(points.shape[:-1] + source.shape[2:])
    if out is not None:
        _arrays.check_out(out, values.shape, np.float64)
    _native.Job.sample(_arrays.rows(source), points.reshape(-1), values.reshape(-1), _keywords(source, options))
    if out is None:
        return values
    out[...] = values
    return out


def _keywords(source: NDArray[Any], options: Options, **geometry: object) -> dict[str, object]:
    geometry.update(options)
    if geometry.get("background") is not None:
        geometry["background"] = _arrays.rgba(geometry["background"], source, options.get("alpha") == "premultiplied")
    return geometry


def _run(job: _native.Job, source: NDArray[Any], out: NDArray[Any] | None) -> NDArray[Any]:
    shape = job.output_size(source.shape[1], source.shape[0])[::-1] + source.shape[2:]
    if out is not None:
        _arrays.check_out(out, shape, source.dtype.type)
        if not np.may_share_memory(source, out) and (rows := _arrays.borrowed(np.asarray(out))):
            job.run(_arrays.rows(source), rows)
            return out
    result: NDArray[Any] = np.empty(shape, source.dtype.type)
    job.run(_arrays.rows(source), _arrays.rows(result))
    if out is None:
        return result
    out[...] = result
    return out
