"""Arrays as the native half takes them."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

# Flat samples, the width, the height, the channels, and the samples from one row to the next.
Rows = tuple[NDArray[Any], int, int, int, int]


def borrowed(array: NDArray[Any]) -> Rows | None:
    """An H×W×C array's own memory, if it holds whole rows from the top down."""
    height, width, channels = array.shape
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


def check_out(out: object, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be an array, not {type(out).__name__}")
    if (out.dtype.kind, out.itemsize) != (dtype.kind, dtype.itemsize):
        raise TypeError(f"out is of {out.dtype}, but the result is of {dtype.name}")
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
