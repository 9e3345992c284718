"""The installed package, as a caller sees it."""

import importlib.metadata
import multiprocessing
import re
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest

import wgpu_resample as wr
import wgpu_resample.cv2

ROOT = Path(__file__).parents[2]


def noise(shape, dtype="uint8"):
    values = np.random.default_rng(1).random(shape)
    return (values if dtype == "float32" else values * np.iinfo(dtype).max).astype(dtype)


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_known_values(backend, dtype):
    square = np.array([[0, 40], [80, 120]], dtype)
    doubled = wr.resize(square, scale=2, method="bilinear", backend=backend)
    assert doubled.dtype == dtype and doubled[:2].tolist() == [[0, 10, 30, 40], [20, 30, 50, 60]]
    assert wr.rotate(square, 90, backend=backend).tolist() == [[40, 120], [0, 80]]
    assert wr.warp(square, [[1, 0, 1], [0, 1, 0]], (3, 1), background=7, backend=backend).tolist() == [[7, 0, 40]]
    assert wr.remap(square, [[0.5, np.nan]], [[1, 0]], method="bilinear", backend=backend).tolist() == [[100, 0]]
    assert wr.sample(square, [(0.25, 0), (1, 0.5)], method="bilinear").tolist() == [10, 80]


def test_neural_and_antiring():
    picture = noise((6, 5, 3))
    once = wr.resize(picture, scale=2, method="neural", denoise=True)
    twice = wr.resize(once, scale=2, method="neural")
    expected = wr.resize(twice, scale=2, method="lanczos3", antiring=True)
    for backend in "cpu", "gpu":
        assert np.array_equal(wr.resize(picture, scale=8, method="neural", denoise=True, backend=backend), expected)
    assert not np.array_equal(once, wr.resize(picture, scale=2, method="neural"))
    assert not np.array_equal(expected, wr.resize(twice, scale=2, method="lanczos3"))
    with pytest.raises(ValueError, match="neural"):
        wr.rotate(picture, 5, method="neural")


def test_the_gpu_is_really_asked():
    with pytest.raises(RuntimeError, match="none is named 'absent'"):
        wr.resize(noise((4, 4)), scale=2, adapter="absent")


def test_alpha_is_data_unless_it_is_named():
    pair = np.uint8([[[200, 0, 0, 255], [0, 100, 0, 0]]])
    assert wr.resize(pair, (1, 1), method="area").tolist() == [[[100, 50, 0, 128]]]
    assert wr.resize(pair, (1, 1), method="area", alpha="straight").tolist() == [[[200, 0, 0, 128]]]
    outside = dict(background=(10, 20, 30, 60), alpha="premultiplied")
    assert wr.warp(pair, [[1, 0, 9], [0, 1, 0]], (1, 1), **outside).tolist() == [[[10, 20, 30, 60]]]


def test_geometry_and_missing_samples():
    picture = noise((20, 40, 3))
    assert wr.resize(picture, (10, None)).shape == wr.resize(picture, (10, 10), fit="inside").shape == (5, 10, 3)
    assert wr.resize(picture, scale=(0.5, 2)).shape == (40, 20, 3)
    assert np.array_equal(wr.resize(picture, scale=1, crop=(2, 3, 5, 4)), picture[3:7, 2:7])
    assert np.array_equal(wr.resize(picture, scale=3, region=(5, 6, 7, 8)), wr.resize(picture, scale=3)[6:14, 5:12])
    assert wr.rotate(picture, 30, keep_size=True).shape == picture.shape
    for background in (1, 2, 3), "#010203":
        assert wr.resize(picture, (8, 8), fit="contain", background=background)[0, 0].tolist() == [1, 2, 3]
    assert wr.resize(np.float32([[np.nan, 4], [2, 6]]), (1, 1), method="area", nodata=np.nan).tolist() == [[4]]


def views(picture):
    unaligned = np.frombuffer(bytearray(b"x" + picture.tobytes()), picture.dtype, offset=1).reshape(picture.shape)
    cuts = picture[3:9, 2:11], picture[::-1], picture[::2], picture[:, ::3], picture[..., ::-1], picture[..., 1]
    return *cuts, picture[4:5, 3:], picture[:, 4:5], np.asfortranarray(picture), picture.astype(">u2"), unaligned


def test_any_view_is_a_source_or_a_destination():
    for view in views(noise((12, 14, 3), "uint16")):
        plain = np.array(view, "uint16", order="C")
        assert np.array_equal(wr.resize(view, (9, 5)), wr.resize(plain, (9, 5)))
        expected = wr.rotate(plain, 180)
        assert wr.rotate(plain, 180, out=view) is view and np.array_equal(view, expected)
        assert np.array_equal(wr.rotate(view, 180, out=view), plain)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
def test_a_small_call_gives_what_the_usual_way_gives(dtype):
    picture = noise((12, 14, 3), dtype)
    repeated = np.broadcast_to(picture[0], picture.shape)
    for view in *views(picture), picture, picture[..., 0].copy(), picture[..., :1].copy(), repeated:
        expected = wr.resize(view, (9, 5), fit="stretch", method="bilinear", like="opencv")
        for size in (9, 5), [9, 5], (np.int64(9), 5):
            result = wr.resize(view, size, method="bilinear", like="opencv")
            assert result.dtype == expected.dtype and result.flags.writeable and np.array_equal(result, expected)
            assert np.array_equal(wr.cv2.resize(view, size), expected.squeeze())
    assert wr._native.Stretch({}).run(picture[3:9, 2:11], (9, 5)).shape == (5, 9, 3)
    with pytest.raises(TypeError, match="mask"):
        wr.resize(np.ma.masked_greater(picture, 0), (9, 5))
    with pytest.raises(ValueError, match="shape"):
        wr.resize(picture[:0], (9, 5))


@pytest.mark.parametrize("method", ["nearest", "bilinear", "lanczos3", "spline", "area"])
def test_many_points_have_the_values_of_each_alone(method):
    picture, points = noise((12, 14, 4)), noise((150, 2), "float32") * 20 - 3
    for options in dict(edge="renormalize"), dict(edge="wrap", alpha="straight"):
        alone = [wr.sample(picture, point, method=method, **options) for point in points]
        assert np.array_equal(wr.sample(picture, points, method=method, **options), alone)


def test_whole_rows_are_not_copied():
    picture, canvas = noise((1000, 1000, 3)), np.zeros((1000, 1000, 3), "uint8")
    tracemalloc.start()
    wr.resize(picture[10:, 10:], (900, 900), out=canvas[50:950, 50:950])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000 and canvas[50:950, 50:950].any() and not canvas[:, :50].any() and not canvas[:, 950:].any()


@pytest.mark.parametrize(
    "keywords, error, naming",
    [
        (dict(size=(-3, 5)), ValueError, "-3"),
        (dict(size=(2.5, 5)), TypeError, "2.5"),
        (dict(size=(1, 2, 3)), ValueError, "1, 2, 3"),
        (dict(size=(0, 5)), ValueError, "0"),
        (dict(size=(4, 4), scale=2), TypeError, "size or a scale"),
        (dict(scale=float("nan")), ValueError, "NaN"),
        (dict(scale=2, method="cubic"), ValueError, "cubic.*bicubic"),
        (dict(scale=2, metod="area"), TypeError, "metod"),
        (dict(scale=2, antialias="off"), TypeError, "'off'"),
        (dict(scale=2, threads=0), ValueError, "thread count 0"),
        (dict(scale=2, background=300), ValueError, "300"),
        (dict(scale=2, out=np.zeros((8, 8), "float32")), TypeError, "float32"),
        (dict(scale=2, out=np.zeros((8, 9), "uint8")), ValueError, "8, 9"),
        (dict(scale=2, out=np.broadcast_to(np.uint8(0), (8, 8))), ValueError, "read-only"),
        (dict(array=np.zeros((4, 4), complex), scale=2), TypeError, "complex"),
        (dict(array=np.zeros((4, 4), bool), scale=2), TypeError, "nearest"),
        (dict(array=np.full((4, 4), 1e39), scale=2), ValueError, "1e.39"),
        (dict(array=np.full((4, 4), 1e-40), scale=2), ValueError, "1e-40"),
        (dict(array=np.zeros((4, 4), "int8"), scale=2, background=200), ValueError, "200"),
        (dict(array=np.zeros((4, 4), "int8"), scale=2, nodata=0.5), ValueError, "0.5"),
        (dict(array=np.zeros((2, 4, 4, 3), "uint8"), scale=2), ValueError, "axes="),
        (dict(scale=2, axes=(0, -2)), ValueError, "0, -2"),
        (dict(scale=2, axes=1), TypeError, "two whole numbers"),
        (dict(array=np.zeros((0, 4), "uint8"), scale=2), ValueError, "0, 4"),
        (dict(array=np.zeros((1, 1, 2000), "uint8"), scale=2), ValueError, "2000"),
    ],
)
def test_mistakes_name_the_value(keywords, error, naming):
    with pytest.raises(error, match=naming):
        wr.resize(**{"array": noise((4, 4))} | keywords)


@pytest.mark.parametrize("flag", [name for name in vars(wr.cv2) if name.startswith("INTER_")])
def test_stands_in_for_opencv(flag):
    flag, picture = getattr(wr.cv2, flag), noise((41, 57, 1), "float32")
    for dsize, factors in ((23, 19), {}), ((0, 0), dict(fx=3, fy=1.7)):
        ours, theirs = (it.resize(picture, dsize, interpolation=flag, **factors) for it in (wr.cv2, cv2))
        assert ours.shape == theirs.shape and np.abs(ours - theirs).max() < 1e-4
    fitting = np.zeros((5, 6), "float32")
    assert wr.cv2.resize(picture, (6, 5), fitting) is fitting and wr.cv2.resize(picture, (5, 6), fitting) is not fitting
    assert wr.cv2.imread is cv2.imread


def test_nearest_takes_the_very_pixel_that_opencv_takes():
    rng = np.random.default_rng(1)
    for height, width, *size in rng.integers(1, 300, (150, 4)).tolist():
        mask, factors = (
            noise((height + 9, width + 9)),
            dict(zip(["fx", "fy"], rng.integers(20, 300, 2) / 100, strict=True)),
        )
        for flag in cv2.INTER_NEAREST, cv2.INTER_NEAREST_EXACT:
            for dsize, keywords in (tuple(size), {}), (None, factors):
                ours, theirs = (it.resize(mask, dsize, interpolation=flag, **keywords) for it in (wr.cv2, cv2))
                assert np.array_equal(ours, theirs), (mask.shape, dsize, keywords, flag)


def mean_of_large(keywords):
    try:
        return wr.resize(np.full((900, 900, 3), 7, "uint8"), (1000, 1000), **keywords).mean()
    except RuntimeError as error:
        return str(error)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_forked_workers_use_the_cpu_and_refuse_an_inherited_driver():
    jobs = [{}, dict(threads=4), dict(backend="gpu")]
    assert list(map(mean_of_large, jobs)) == [7, 7, 7]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        *means, refusal = pool.map_async(mean_of_large, jobs).get(timeout=60)
    assert means == [7, 7] and "spawn" in refusal


def test_the_gil_is_released():
    worker = threading.Thread(target=wr.rotate, args=(noise((2000, 2000, 3)), 30), kwargs=dict(method="lanczos4"))
    # No thread is now made to give way, so this one runs again before the worker ends only if the call lets it.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        frame = sys._current_frames().get(worker.ident)
        while worker.is_alive() and (frame.f_code.co_name != "run" or "_running" not in frame.f_code.co_filename):
            worker.join(0.001)
            frame = sys._current_frames().get(worker.ident)
        assert worker.is_alive()
    finally:
        sys.setswitchinterval(interval)
        worker.join()


def test_a_type_checker_sees_mistakes(tmp_path):
    (tmp_path / "use.py").write_text("import wgpu_resample as wr\nwr.resize([[1]], scale=2, method='cubic')\n")
    said = subprocess.run([sys.executable, "-m", "mypy", "use.py"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "cubic" in said and "Found 1 error" in said


def test_the_manuals_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    examples = [code for page in pages for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S)]
    assert len(examples) > 3
    for code in examples:
        exec(code, {})


def test_the_package_carries_the_notices_of_what_it_contains():
    texts = {
        path.name: path.read_text() for path in importlib.metadata.files("wgpu-resample") if "LICENSE" in path.name
    }
    assert {"LICENSE-MIT", "LICENSE-APACHE", "LICENSE-THIRD-PARTY"} == set(texts)
    assert "The gfx-rs developers" in texts["LICENSE-THIRD-PARTY"]
