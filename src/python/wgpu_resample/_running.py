"""Runs a job on each picture of an array."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _pictures, _samples
from ._pictures import Keywords

MAX_CHANNELS = 1024
# Points are sampled in batches of this many, so that Ctrl-C is noticed between them.
POINTS_AT_ONCE = 1 << 15


class Pictures:
    """The caller's array as pictures. It also rewrites `keywords` for the array's type and mode."""

    def __init__(self, array: ArrayLike, axes: Sequence[int] | None, keywords: Keywords) -> None:
        self.source = _pictures.as_array(array, keywords)
        self.axes = _pictures.Axes(self.source.shape, axes, keywords)
        self.arranged = self.axes.arranged(self.source)
        self.codec = _samples.codec(self.arranged, keywords)

    def each(self) -> Iterator[tuple[Any, ...]]:
        """An index of `arranged` for each picture, or for each part of its channels if their words are too many."""
        *batch, _, _, channels = self.arranged.shape
        step = channels if self.codec.words == 1 else MAX_CHANNELS // self.codec.words
        parts = [slice(start, start + step) for start in range(0, channels, step)]
        return itertools.product(*map(range, batch), [...], parts)

    def rows(self, index: tuple[Any, ...]) -> _arrays.Rows:
        return _arrays.rows(self.codec.encoded(self.arranged[index]))


def run(
    make_job: Callable[[Keywords], _native.Job],
    array: ArrayLike,
    axes: Sequence[int] | None,
    out: NDArray[Any] | None,
    keywords: Keywords,
) -> NDArray[Any]:
    pictures = Pictures(array, axes, keywords)
    job, source, codec = make_job(keywords), pictures.source, pictures.codec
    width, height = job.output_size(pictures.arranged.shape[-2], pictures.arranged.shape[-3])
    shape = pictures.axes.resized(source.shape, width, height)
    if out is not None:
        _arrays.check_out(out, shape, source.dtype)
    is_direct = out is not None and not np.may_share_memory(source, out)
    result = np.asarray(out) if is_direct else np.empty(shape, source.dtype.type)
    targets = pictures.axes.arranged(result)
    for index in pictures.each():
        target = targets[index]
        if target.dtype == codec.working and (rows := _arrays.borrowed(target)):
            job.run(pictures.rows(index), rows)
        else:
            working = np.empty((height, width, target.shape[-1] * codec.words), codec.working)
            job.run(pictures.rows(index), _arrays.rows(working))
            target[...] = codec.decoded(working)
    if out is None:
        return result
    if not is_direct:
        out[...] = result
    return out


def sample(
    array: ArrayLike, points: NDArray[np.float64], axes: Sequence[int] | None, keywords: Keywords
) -> NDArray[np.float64]:
    pictures, pairs = Pictures(array, axes, keywords), points.reshape(-1, 2)
    *batch, _, _, channels = pictures.arranged.shape
    values = np.empty((*batch, len(pairs), channels))
    for index in pictures.each():
        rows, target = pictures.rows(index), values[index]
        # Without points, the keywords are still checked.
        for start in range(0, max(len(pairs), 1), POINTS_AT_ONCE):
            some = pairs[start : start + POINTS_AT_ONCE]
            found = np.empty((len(some), rows[3]))
            _native.Job.sample(rows, some.reshape(-1), found.reshape(-1), keywords)
            target[start : start + len(some)] = pictures.codec.sampled(found)
    values = values.reshape(*batch, *points.shape[:-1], channels)
    if not pictures.axes.channels:
        return values[..., 0]
    is_interleaved = pictures.axes.channels == [pictures.source.ndim - 1]
    return values if is_interleaved else np.moveaxis(values, -1, len(batch))
