"""How each type of sample reaches the library, which has uint8, uint16 and float32, and how it comes back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _backgrounds
from ._pictures import Keywords

FLOAT32 = np.finfo(np.float32)


class Native:
    """One of the library's own types. Each class fits `keywords` to what it hands over."""

    # The samples that the library gets for each of the array's.
    words = 1

    def __init__(self, pictures: NDArray[Any], keywords: Keywords) -> None:
        self.working = np.dtype(pictures.dtype.type)
        self.set_background(keywords.get("background"), pictures.shape[-1], keywords)

    def set_background(self, background: Any, channels: int, keywords: Keywords) -> None:
        if background is not None:
            is_premultiplied = keywords.get("alpha") == "premultiplied"
            background = _backgrounds.rgba(background, self.working, channels, is_premultiplied)
        keywords["background"] = background

    def encoded(self, picture: NDArray[Any]) -> NDArray[Any]:
        return picture

    def decoded(self, result: NDArray[Any]) -> NDArray[Any]:
        return result

    def sampled(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The unrounded values of some points, from those that the library found."""
        return values


class Copied(Native):
    """Under nearest, any other type goes as words that are never looked at."""

    def __init__(self, pictures: NDArray[Any], keywords: Keywords) -> None:
        self.dtype = np.dtype(pictures.dtype.type)
        self.working = np.dtype(np.uint8 if self.dtype.itemsize == 1 else np.uint16)
        self.words = self.dtype.itemsize // self.working.itemsize
        self.marker = _marker(keywords.pop("nodata", None), self.dtype)
        background = keywords.pop("background", None)
        if background is None:
            background = 0 if self.marker is None else self.marker
        values = _backgrounds.samples(background, self.dtype, pictures.shape[-1])
        if values.dtype.kind == "f" and self.dtype.kind != "f":
            values = np.floor(values + 0.5)
        keywords["_stored_background"] = self.encoded(values).tolist()

    def encoded(self, picture: NDArray[Any]) -> NDArray[Any]:
        has_whole_pixels = picture.dtype == self.dtype and picture.strides[-1] == picture.itemsize
        return (picture if has_whole_pixels else np.array(picture, self.dtype, order="C")).view(self.working)

    def decoded(self, result: NDArray[Any]) -> NDArray[Any]:
        return result.view(self.dtype)

    def sampled(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        copies = self.decoded(values.astype(self.working))
        return np.where(copies == self.marker, np.nan, copies.astype(np.float64))


class Filtered(Native):
    """Any other method filters the values as float32."""

    def __init__(self, pictures: NDArray[Any], keywords: Keywords) -> None:
        self.dtype, self.working = np.dtype(pictures.dtype.type), np.dtype(np.float32)
        self.marker = _marker(keywords.get("nodata"), self.dtype)
        if self.marker is not None and np.isnan(self.marker):
            self.marker = None
        if self.marker is not None:
            # As a float32, the marker itself might be infinite or equal a valid sample.
            keywords["nodata"] = FLOAT32.min
        if self.dtype.kind == "f" and self.dtype.itemsize > 4:
            self.check_range(pictures)
        background = keywords.get("background")
        if background is not None:
            background = _backgrounds.samples(background, self.dtype, pictures.shape[-1])
            background = self.encoded(background)
        self.set_background(background, pictures.shape[-1], keywords)

    def check_range(self, pictures: NDArray[Any]) -> None:
        counts = np.isfinite(pictures) if self.marker is None else np.isfinite(pictures) & (pictures != self.marker)
        largest = max(pictures.max(where=counts, initial=0), -pictures.min(where=counts, initial=0))
        if largest > FLOAT32.max or 0 < largest < FLOAT32.tiny:
            raise ValueError(
                f"the samples reach {largest:.3g}, outside the range of the float32 that are filtered; "
                "scale them, or use method='nearest'"
            )

    def encoded(self, picture: NDArray[Any]) -> NDArray[Any]:
        with np.errstate(over="ignore"):
            floats = picture.astype(np.float32, order="C")
        if self.marker is not None:
            floats[floats == FLOAT32.min] = np.nextafter(FLOAT32.min, np.float32(0))
            floats[picture == self.marker] = FLOAT32.min
        return floats

    def decoded(self, result: NDArray[Any]) -> NDArray[Any]:
        samples = _narrowed(result, self.dtype) if self.dtype.kind == "f" else _rounded(result, self.dtype)
        if self.marker is not None:
            # A valid result never lands on the marker.
            lands = samples == self.marker
            samples[lands] = _beside(self.marker, result[lands].astype(np.float64) > self.marker)
            samples[result == FLOAT32.min] = self.marker
        return samples


def codec(pictures: NDArray[Any], keywords: Keywords) -> Native:
    """`pictures` has the channels as its last axis."""
    dtype = pictures.dtype
    if dtype.type in (np.uint8, np.uint16, np.float32):
        return Native(pictures, keywords)
    if dtype.kind not in "biuf":
        raise TypeError(f"the array must hold real numbers, not {dtype}")
    if keywords.get("method") == "nearest":
        return Copied(pictures, keywords)
    if dtype.kind == "b":
        raise TypeError("an array of bool cannot be blended: use method='nearest', or convert it to float32")
    return Filtered(pictures, keywords)


def _marker(nodata: Any, dtype: np.dtype[Any]) -> Any:
    """The no-data value as a sample, or None."""
    if nodata is None:
        return None
    if not isinstance(nodata, int | float | np.integer | np.floating | np.bool_):
        raise TypeError(f"nodata must be a number, not {nodata!r}")
    if dtype.kind in "iu" and not (np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max and nodata == int(nodata)):
        raise ValueError(f"nodata {nodata!r} is no value of {dtype}")
    return dtype.type(nodata)


def _narrowed(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Overshoot must not make a float16 infinite."""
    if dtype.itemsize < values.itemsize:
        most = np.finfo(dtype).max
        values = np.where(np.isfinite(values), values.clip(-most, most), values)
    return values.astype(dtype)


def _rounded(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Rounds half up, and clamps. The greatest value of a wide type is no float, so it is put in afterwards."""
    limits = np.iinfo(dtype)
    whole = np.floor(values)
    whole += values - whole >= 0.5
    is_high = whole >= np.float32(limits.max)
    samples = np.where(is_high | np.isnan(whole), 0, np.maximum(whole, np.float32(limits.min))).astype(dtype)
    samples[is_high] = limits.max
    return samples


def _beside(marker: Any, is_above: NDArray[np.bool_]) -> NDArray[Any]:
    """The sample next to the marker, on each side that the type has."""
    if marker.dtype.kind == "f":
        with np.errstate(over="ignore"):
            below, above = (np.nextafter(marker, marker.dtype.type(end)) for end in (-np.inf, np.inf))
    else:
        limits, value = np.iinfo(marker.dtype), int(marker)
        below, above = value + (-1 if value > limits.min else 1), value + (1 if value < limits.max else -1)
    return np.array([below, above], marker.dtype)[is_above.astype(np.intp)]
