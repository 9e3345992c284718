"""Where the pictures lie in what a caller gives: a Pillow image, an array, or a batch of them."""

import operator
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Keywords = dict[str, Any]
PILLOW_ALPHA = {"RGBA": "straight", "LA": "straight", "RGBa": "premultiplied", "La": "premultiplied"}
# Blends of these modes' samples mean nothing.
UNBLENDABLE_MODES = {"P": "a palette's indices", "PA": "a palette's indices", "1": "single bits", "LAB": "signed bytes"}


def as_array(picture: ArrayLike, keywords: Keywords) -> NDArray[Any]:
    """The samples. What a Pillow image's mode says of them goes into `keywords`."""
    pillow = sys.modules.get("PIL.Image")
    if pillow and isinstance(picture, pillow.Image):
        if picture.mode in UNBLENDABLE_MODES and keywords.get("method") != "nearest":
            held = UNBLENDABLE_MODES[picture.mode]
            raise ValueError(f"mode {picture.mode} holds {held}: use method='nearest', or convert the image to RGB")
        if keywords.get("alpha") is None and keywords.get("like") not in ("opencv", "pytorch"):
            keywords["alpha"] = PILLOW_ALPHA.get(picture.mode)
    if isinstance(picture, np.ma.MaskedArray) and np.ma.is_masked(picture):
        raise TypeError("a mask would be ignored: pass array.filled(value) with nodata=value")
    return np.asarray(picture)


class Axes:
    """Which axes of an array are a picture's rows, columns and channels. All others count pictures."""

    def __init__(self, shape: tuple[int, ...], axes: Sequence[int] | None, keywords: Keywords) -> None:
        if axes is None and len(shape) not in (2, 3):
            raise ValueError(f"the array's shape must be H×W or H×W×C, not {shape}, unless axes= names the picture's")
        self.rows, self.columns = (0, 1) if axes is None else _validated_axes(axes, len(shape))
        self.batch = [axis for axis in range(len(shape)) if axis not in (self.rows, self.columns)]
        is_interleaved = self.batch and self.batch[-1] == len(shape) - 1
        self.channels = [self.batch.pop()] if is_interleaved or self.batch and _joins_channels(keywords) else []
        sides = [shape[axis] for axis in (self.rows, self.columns, *self.channels)]
        if min(sides) == 0 or max(sides) >= 2**31:
            raise ValueError(f"the array's shape must have a picture with sides of 1 to 2³¹ − 1, not {shape}")

    def arranged(self, array: NDArray[Any]) -> NDArray[Any]:
        """A view whose last three axes are the rows, the columns and the channels."""
        view = array.transpose(*self.batch, self.rows, self.columns, *self.channels)
        return view if self.channels else view[..., None]

    def resized(self, shape: tuple[int, ...], width: int, height: int) -> tuple[int, ...]:
        sides = {self.rows: height, self.columns: width}
        return tuple(sides.get(axis, side) for axis, side in enumerate(shape))


def _validated_axes(axes: Sequence[int], count: int) -> tuple[int, int]:
    try:
        rows, columns = map(operator.index, axes)
    except (TypeError, ValueError):
        raise TypeError(f"axes must be two whole numbers, for the rows and the columns, not {axes!r}") from None
    if not (-count <= rows < count and -count <= columns < count) or (rows - columns) % count == 0:
        raise ValueError(f"axes must be two different axes of an array of {count} dimensions, not {axes!r}")
    return rows % count, columns % count


def _joins_channels(keywords: Keywords) -> bool:
    """Whether planes cannot be resampled one by one."""
    background = keywords.get("background")
    has_colour = isinstance(background, str) or background is not None and np.size(background) > 1
    return has_colour or keywords.get("alpha") in ("straight", "premultiplied")
