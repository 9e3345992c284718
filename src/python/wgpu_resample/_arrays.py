"""Arrays as the native half takes them."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

# Flat samples, the width, the height, the channels, and the samples from one row to the next.
Rows = tuple[NDArray[Any], int, int, int, int]
FULL_SCALE = {np.uint8: 255, np.uint16: 65535, np.float32: 1}


def picture(array: ArrayLike) -> NDArray[Any]:
    """The array, once it is known to be a picture."""
    checked = np.asarray(array)
    if checked.dtype.type not in FULL_SCALE:
        raise TypeError(f"the array must be of uint8, uint16 or float32, not {checked.dtype}")
    if checked.ndim not in (2, 3) or checked.size == 0 or max(checked.shape) >= 2**31:
        raise ValueError(f"the array's shape must be H×W or H×W×C with sides of 1 to 2³¹ − 1, not {checked.shape}")
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        raise TypeError("a mask would be ignored: pass array.filled(value) with nodata=value")
    return checked


def borrowed(array: NDArray[Any]) -> Rows | None:
    """The array's own memory, if it holds whole rows from the top down."""
    height, width, channels = array.shape if array.ndim == 3 else (*array.shape, 1)
    flags, row = array.flags, width * channels
    if not (flags.aligned and array.dtype.isnative):
        return None
    if flags.c_contiguous:
        return array.reshape(-1), width, height, channels, row
    stride = array.strides[0] // array.itemsize
    if stride < row or not array[0].flags.c_contiguous:
        return None
    return as_strided(array, ((height - 1) * stride + row,), (array.itemsize,)), width, height, channels, stride


def rows(array: NDArray[Any]) -> Rows:
    """The array's own memory, or else a copy."""
    return borrowed(array) or rows(np.array(array, array.dtype.type, order="C"))


def check_out(out: object, shape: tuple[int, ...], dtype: type) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be an array, not {type(out).__name__}")
    if out.dtype.type is not dtype:
        raise TypeError(f"out is of {out.dtype}, but the result is of {np.dtype(dtype)}")
    if out.shape != shape:
        raise ValueError(f"out has the shape {out.shape}, but the result has {shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")


def numbers(name: str, value: ArrayLike, dtype: type) -> NDArray[Any]:
    """Real numbers in a plain array of this type."""
    array = np.asarray(value)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, not {value!r}")
    return np.require(array, dtype, ["C", "A"])


def rgba(background: Any, array: NDArray[Any], is_premultiplied: bool) -> list[float]:
    """A background as the library takes it: from 0 to 1, with straight alpha."""
    if isinstance(background, str):
        try:
            levels = [level / 255 for level in bytes.fromhex(background.removeprefix("#"))]
        except ValueError:
            levels = []
        if len(levels) not in (3, 4):
            raise ValueError(f"a background in text is '#rrggbb' or '#rrggbbaa', not {background!r}")
        return [*levels, 1.0][:4]
    values = numbers("background", background, np.float64).reshape(-1) / FULL_SCALE[array.dtype.type]
    channels = array.shape[2] if array.ndim == 3 else 1
    if len(values) != 1 and (len(values) != channels or channels > 4):
        raise ValueError(f"background must be one number, or one for each of up to four channels, not {background!r}")
    if array.dtype.kind == "u" and not ((values >= 0) & (values <= 1)).all():
        raise ValueError(f"background {background!r} does not fit {array.dtype}")
    *colour, alpha = (float(values[at]) for at in {1: (0, 0, 0, 0), 2: (0, 0, 0, 1)}.get(len(values), (0, 1, 2, -1)))
    divisor = alpha if is_premultiplied and channels in (2, 4) and alpha > 0 else 1
    return [*(value / divisor for value in colour), alpha]
