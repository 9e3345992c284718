"""Times OpenCV or libvips on one case for each line of standard input, as `src/contestants.rs` does."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

THREADS = 2
SAMPLE_TYPES = {1: np.uint8, 2: np.uint16, 4: np.float32}
Array = np.ndarray[Any, Any]


def opencv(method: str, degrees: int, source: Array, output: Array) -> Callable[[], object]:
    import cv2

    cv2.setNumThreads(THREADS)
    flag = {"nearest": cv2.INTER_NEAREST, "bilinear": cv2.INTER_LINEAR, "bicubic": cv2.INTER_CUBIC}[method]
    size = output.shape[1::-1]
    if degrees:
        matrix = cv2.getRotationMatrix2D(((size[0] - 1) / 2, (size[1] - 1) / 2), degrees, 1)
        return lambda: cv2.warpAffine(source, matrix, size, output, flag)
    return lambda: cv2.resize(source, size, output, interpolation=flag)


def libvips(method: str, weighs_alpha: bool, source: Array, output: Array) -> Callable[[], object]:
    import pyvips

    pyvips.cache_set_max(0)
    pyvips.concurrency_set(THREADS)
    kernel = {"bilinear": "linear", "bicubic": "cubic"}.get(method, method)
    sample = {1: "uchar", 2: "ushort", 4: "float"}[source.itemsize]

    def wrap(array: Array) -> Any:
        return pyvips.Image.new_from_memory(array.data, array.shape[1], array.shape[0], array.shape[2], sample)

    def resize() -> None:
        image = wrap(source).premultiply() if weighs_alpha else wrap(source)
        # No gap, or it would reduce with a box first.
        image = image.resize(output.shape[1] / image.width, vscale=output.shape[0] / image.height, kernel=kernel, gap=0)
        (image.unpremultiply().cast(sample) if weighs_alpha else image).write(wrap(output))

    return resize


def main() -> None:
    for line in sys.stdin:
        contestant, method, numbers, source_path, output_path = line.rstrip("\n").split("\t")
        channels, size, weighs_alpha, degrees, width, height, new_width, new_height = map(int, numbers.split(","))
        source: Array = np.fromfile(source_path, SAMPLE_TYPES[size]).reshape(height, width, channels)
        output = np.ones((new_height, new_width, channels), source.dtype)
        if contestant == "OpenCV":
            run = opencv(method, degrees, source, output)
        else:
            run = libvips(method, bool(weighs_alpha), source, output)
        times: list[float] = []
        while (sum(times) < 50 and len(times) < 30) or (len(times) == 1 and times[0] < 400):
            started = time.perf_counter()
            run()
            times.append((time.perf_counter() - started) * 1e3)
        if output_path:
            output.tofile(output_path)
        print(times[1:] or times, flush=True)


if __name__ == "__main__":
    main()
