"""OpenCV's `resize`, with its signature, constants and conventions.

Replace `import cv2` with `from wgpu_resample import cv2`. Every other name comes from OpenCV, if that is installed.
"""

import importlib
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

import wgpu_resample

from . import _native, _pictures

INTER_NEAREST = 0
INTER_LINEAR = 1
INTER_CUBIC = 2
INTER_AREA = 3
INTER_LANCZOS4 = 4
INTER_LINEAR_EXACT = 5
INTER_NEAREST_EXACT = 6

_OPTIONS: dict[int, dict[str, Any]] = {
    INTER_NEAREST: {"method": "nearest"},
    INTER_LINEAR: {"method": "bilinear"},
    INTER_CUBIC: {"method": "bicubic"},
    INTER_AREA: {"method": "area"},
    INTER_LANCZOS4: {"method": "lanczos4"},
    INTER_LINEAR_EXACT: {"method": "bilinear"},
    INTER_NEAREST_EXACT: {"method": "nearest", "_sums_steps": True},
}
_STRETCHES = {flag: _native.Stretch({"like": "opencv", **options}) for flag, options in _OPTIONS.items()}


def resize(
    src: NDArray[Any],
    dsize: Sequence[int] | None,
    dst: NDArray[Any] | None = None,
    fx: float = 0,
    fy: float = 0,
    interpolation: int = INTER_LINEAR,
) -> NDArray[Any]:
    """Resizes to `dsize`, which is (width, height), or by `fx` and `fy` if that is None or (0, 0).

    As in OpenCV, one channel comes back as H×W, and `dst` is used only if it has the result's shape and type.
    """
    if interpolation not in _OPTIONS:
        raise ValueError(f"interpolation must be one of the INTER_ constants, not {interpolation!r}")
    if dst is None and (result := _STRETCHES[interpolation].run(src, dsize)) is not None:
        return result
    options: dict[str, Any] = {"like": "opencv", **_OPTIONS[interpolation]}
    src = _pictures.as_array(src, options)
    if src.shape[2:] == (1,):
        src = src[..., 0]
    size, scale = (None, (fx, fy)) if dsize is None or not any(dsize) else (dsize, None)
    if dst is not None:
        width, height = _scaled(src, fx, fy) if size is None else size
        dst = dst[..., 0] if dst.shape[2:] == (1,) else dst
        if dst.shape != (height, width, *src.shape[2:]) or dst.dtype != src.dtype:
            dst = None
    return wgpu_resample.resize(src, size, scale=scale, out=dst, **options)


def _scaled(src: NDArray[Any], fx: float, fy: float) -> tuple[int, int]:
    return round(src.shape[1] * fx), round(src.shape[0] * fy)


def __getattr__(name: str) -> Any:
    try:
        if name == "__version__" or not name.startswith("__"):
            return getattr(importlib.import_module("cv2"), name)
    except ModuleNotFoundError:
        pass
    raise AttributeError(f"wgpu_resample.cv2 has only resize; {name!r} needs OpenCV to be installed")
