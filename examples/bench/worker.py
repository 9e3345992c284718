"""Times a peer that has a Python package on one case for each line of standard input, like `contestants.rs`."""

import functools
import itertools
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

THREADS = 2
SAMPLE_TYPES = {1: np.uint8, 2: np.uint16, 4: np.float32}
ROTATION, PERSPECTIVE, REMAP = 1, 2, 3
DEGREES = 30
KEYSTONE = np.array([[1.1, 0.2, -200], [0.05, 1.2, -100], [1e-5, 8e-5, 1]])
Array = np.ndarray[Any, Any]
Run = Callable[[], object]


@dataclass
class Case:
    method: str
    weighs_alpha: bool
    warp: int
    antialias: bool
    source: Array
    output: Array


@functools.cache
def barrel(width: int, height: int) -> Array:
    """A lens's distortion, as a map."""
    centre = np.array([width, height]) / 2
    offsets = np.dstack(np.meshgrid(np.arange(width), np.arange(height))) - centre
    return np.asarray(centre + offsets * (1 - 0.4 * (offsets**2).sum(2, keepdims=True) / width**2), np.float32)


def opencv(case: Case) -> Run:
    import cv2

    cv2.setNumThreads(THREADS)
    flag = getattr(cv2, "INTER_" + case.method.removeprefix("bi").upper())
    size = case.output.shape[1::-1]
    if case.warp == ROTATION:
        matrix = cv2.getRotationMatrix2D(((size[0] - 1) / 2, (size[1] - 1) / 2), DEGREES, 1)
        return lambda: cv2.warpAffine(case.source, matrix, size, case.output, flag)
    if case.warp == PERSPECTIVE:
        return lambda: cv2.warpPerspective(case.source, KEYSTONE, size, case.output, flag)
    if case.warp == REMAP:
        positions = barrel(*size)
        return lambda: cv2.remap(case.source, positions, None, flag, case.output)
    return lambda: cv2.resize(case.source, size, case.output, interpolation=flag)


def pillow(case: Case) -> Run:
    """It has one thread and allocates its own output, which is returned."""
    from PIL import Image

    mode = {1: "L", 3: "RGB", 4: "RGBA" if case.weighs_alpha else "CMYK"}[case.source.shape[2]]
    image = Image.frombytes(mode, (case.source.shape[1], case.source.shape[0]), case.source.tobytes())
    kernel = Image.Resampling[{"lanczos3": "lanczos", "area": "box"}.get(case.method, case.method).upper()]
    if case.warp:
        return lambda: image.rotate(DEGREES, kernel)
    return lambda: image.resize((case.output.shape[1], case.output.shape[0]), kernel)


def libvips(case: Case) -> Run:
    import pyvips

    pyvips.cache_set_max(0)
    pyvips.concurrency_set(THREADS)
    sample = {1: "uchar", 2: "ushort", 4: "float"}[case.source.itemsize]
    height, width = case.output.shape[:2]
    x, y = width / case.source.shape[1], height / case.source.shape[0]

    def wrap(array: Array) -> Any:
        return pyvips.Image.new_from_memory(array.data, array.shape[1], array.shape[0], array.shape[2], sample)

    def resample(image: Any) -> Any:
        if case.method == "area":
            return image.shrink(1 / x, 1 / y)
        if case.antialias and not case.warp and (x > 1 or case.method != "nearest"):
            kernel = {"bilinear": "linear", "bicubic": "cubic"}.get(case.method, case.method)
            # No gap, or it would reduce with a box first.
            return image.resize(x, vscale=y, kernel=kernel, gap=0)
        angle = math.radians(DEGREES if case.warp else 0)
        cos, sin = math.cos(angle), math.sin(angle)
        centres = {"idx": (1 - image.width) / 2, "idy": (1 - image.height) / 2}
        centres |= {"odx": (width - 1) / 2, "ody": (height - 1) / 2}
        matrix, kernel = [x * cos, sin, -sin, y * cos], pyvips.Interpolate.new(case.method)
        return image.affine(matrix, interpolate=kernel, oarea=[0, 0, width, height], **centres)

    def run() -> None:
        if case.weighs_alpha:
            resample(wrap(case.source).premultiply()).unpremultiply().cast(sample).write(wrap(case.output))
        else:
            resample(wrap(case.source)).write(wrap(case.output))

    return run


def onnx_runtime(case: Case) -> Run:
    import network

    # Its fastest: in tiles whose activations stay in the caches.
    session, margin, (rows, columns) = network.session(THREADS), network.RADIUS, (270, 480)
    height, width, channels = case.source.shape

    def run() -> None:
        padded = np.pad(case.source.transpose(2, 0, 1), [(0, 0), (margin, margin), (margin, margin)], "edge")
        for channel, y, x in itertools.product(range(channels), range(0, height, rows), range(0, width, columns)):
            tile = padded[None, None, channel, y : y + rows + 2 * margin, x : x + columns + 2 * margin]
            doubled = session.run(None, {"picture": tile.astype(np.float32)})[0][0, 0]
            case.output[2 * y : 2 * (y + rows), 2 * x : 2 * (x + columns), channel] = (doubled + 0.5).clip(0, 255)

    return run


def main() -> None:
    for line in sys.stdin:
        contestant, method, numbers, source_path, output_path = line.rstrip("\n").split("\t")
        channels, size, weighs_alpha, warp, antialias, width, height, *new_size = map(int, numbers.split(","))
        source: Array = np.fromfile(source_path, SAMPLE_TYPES[size]).reshape(height, width, channels)
        output = np.ones((*new_size[::-1], channels), source.dtype)
        case = Case(method, bool(weighs_alpha), warp, bool(antialias), source, output)
        run = {"OpenCV": opencv, "Pillow": pillow, "libvips": libvips, "ONNX Runtime": onnx_runtime}[contestant](case)
        times: list[float] = []
        while (sum(times) < 50 and len(times) < 30) or (len(times) == 1 and times[0] < 400):
            started = time.perf_counter()
            result = run()
            times.append((time.perf_counter() - started) * 1e3)
        if output_path:
            (np.asarray(result) if contestant == "Pillow" else output).tofile(output_path)
        print(times[1:] or times, flush=True)


if __name__ == "__main__":
    main()
