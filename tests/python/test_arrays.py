"""Types, layouts and Pillow images."""

import tracemalloc

import numpy as np
import pytest
from PIL import Image

import wgpu_resample as wr
import wgpu_resample.cv2

BACKENDS = pytest.mark.parametrize("backend", ["cpu", "gpu"])
INTEGERS = ["int8", "int16", "int32", "int64", "uint32", "uint64"]


@BACKENDS
@pytest.mark.parametrize("dtype", [*INTEGERS, "float16", "float64", "longdouble", ">i4"])
def test_every_real_type_is_filtered_and_kept(dtype, backend):
    doubled = wr.resize(np.array([[0, 40], [80, 120]], dtype), scale=2, method="bilinear", backend=backend)
    assert doubled.dtype.type is np.dtype(dtype).type and doubled[:2].tolist() == [[0, 10, 30, 40], [20, 30, 50, 60]]
    assert wr.sample(np.array([[1, 2]], dtype), (0.25, 0), method="bilinear") == 1.25


@pytest.mark.parametrize("dtype", INTEGERS)
def test_integers_round_half_up_and_never_wrap(dtype):
    least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
    step = wr.resize(np.array([[least, least, most, most]], dtype), (32, 1), method="lanczos3")[0]
    assert (step.min(), step.max()) == (least, most) and step[:12].max() < step[20:].min()
    halves = np.array([[-3, -2], [2, 3]] if least else [[2, 3]], dtype)
    assert wr.resize(halves, (1, len(halves)), method="area").ravel().tolist() == [-2, 3][-len(halves) :]


def test_overshoot_leaves_a_half_finite():
    assert wr.resize(np.float16([[0, 0, 65504, 65504]]), scale=(2, 1)).max() == 65504


@BACKENDS
@pytest.mark.parametrize("dtype", ["bool", *INTEGERS, "float16", "float64"])
def test_nearest_copies_every_bit(dtype, backend):
    raw = np.random.default_rng(1).integers(0, 2 if dtype == "bool" else 256, (5, 6, 2 * np.dtype(dtype).itemsize))
    labels, options = raw.astype("uint8").view(dtype), dict(method="nearest", backend=backend)
    for view in labels, labels[..., 0], labels[::-1, ::2, ::-1]:
        assert wr.resize(view, scale=2, **options).tobytes() == view.repeat(2, 0).repeat(2, 1).tobytes()
        assert wr.rotate(view, 90, **options).tobytes() == np.rot90(view).tobytes()


def test_background_and_nodata_are_in_the_arrays_own_units():
    shift, label = [[1, 0, 1], [0, 1, 0]], 2**62 + 1
    for keywords, outside in (dict(background=-label), -label), (dict(nodata=-1), -1), ({}, 0):
        assert wr.warp([[label]], shift, (2, 1), method="nearest", **keywords).tolist() == [[outside, label]]
    assert wr.warp(np.int16([[[1, 2, 3]]]), shift, background="#ff0000").tolist() == [[[32767, 0, 0]]]
    assert wr.warp(np.uint8([[5]]), shift, background="white").tolist() == [[255]]
    assert wr.warp(np.int16([[5]]), shift, background=-7).tolist() == [[-7]]
    for dtype, marker in ("int32", 1 - 2**31), ("float64", np.finfo("float64").min), ("int16", 4):
        row = np.array([[marker, marker, marker, 6, 8, 10]], dtype)
        assert wr.resize(row, (3, 1), method="area", nodata=marker).tolist() == [[marker, 6, 9]]
        assert np.isnan(wr.sample(row, (0, 0), method="nearest", nodata=marker))
    assert wr.resize(np.int16([[3, 5]]), (1, 1), method="area", nodata=4).tolist() == [[3]]
    wide = np.arange(600).reshape(1, 2, 300)
    assert np.array_equal(wr.resize(wide, (4, 1), method="nearest"), wide.repeat(2, 1))


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 3, 1, 2), (3, 2, 0, 1), (1, 2, 0, 3)])
def test_axes_say_where_the_picture_lies(order):
    batch = np.random.default_rng(1).integers(256, size=(2, 9, 7, 4), dtype="uint8")
    array, axes = np.ascontiguousarray(batch.transpose(order)), (order.index(1), order.index(2) - 4)
    calls = [
        lambda it, **more: wr.resize(it, (5, 11), **more),
        lambda it, **more: wr.rotate(it, 20, method="nearest", **more),
        lambda it, **more: wr.remap(it, [[1.5, 2]], [[3, 0.2]], **more),
    ]
    for call in calls:
        expected = np.stack([call(picture) for picture in batch]).transpose(order)
        assert np.array_equal(call(array, axes=axes), expected)
        assert np.array_equal(call(array, axes=axes, out=np.zeros(expected.shape, "uint8")), expected)


def test_planes_are_not_copied_unless_they_belong_together():
    planes = np.random.default_rng(1).integers(256, size=(2, 4, 500, 400), dtype="uint8")
    tracemalloc.start()
    wr.resize(planes, (8, 8), axes=(2, 3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000 and wr.resize(planes[:0], (8, 9), axes=(2, 3)).shape == (0, 4, 9, 8)
    pixels = planes[1].transpose(1, 2, 0)
    for options in dict(alpha="straight"), dict(fit="contain", background=(1, 2, 3, 4)), {}:
        expected = wr.resize(pixels, (8, 8), **options).transpose(2, 0, 1)
        assert np.array_equal(wr.resize(planes, (8, 8), axes=(2, 3), **options)[1], expected)
        options.pop("fit", None)
        values = wr.sample(planes, [(1.5, 2), (3, 4), (5, 6)], axes=(2, 3), **options)
        assert np.array_equal(values[1], wr.sample(pixels, [(1.5, 2), (3, 4), (5, 6)], **options).T)


def test_a_pillow_image_is_read_by_its_mode():
    pair = Image.fromarray(np.uint8([[[200, 0, 0, 255], [0, 100, 0, 0]]]))
    assert wr.resize(pair, (1, 1), method="area").tolist() == [[[200, 0, 0, 128]]]
    for plain in dict(alpha="none"), dict(like="opencv"):
        assert wr.resize(pair, (1, 1), method="area", **plain).tolist() == [[[100, 50, 0, 128]]]
    classes = Image.frombytes("P", (2, 1), bytes([0, 2]))
    assert wr.resize(classes, (4, 1), method="nearest").tolist() == [[0, 0, 2, 2]]
    assert wr.resize(Image.new("1", (1, 1), 1), (2, 1), method="nearest").tolist() == [[True, True]]
    for call in (
        lambda: wr.resize(classes, (5, 1)),
        lambda: wr.rotate(classes, 5),
        lambda: wr.cv2.resize(classes, (5, 1)),
    ):
        with pytest.raises(ValueError, match="palette"):
            call()
