"""The Python package beside OpenCV and SciPy, with the cost of the call and of a new array counted."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

import wgpu_resample.cv2
from library import scene
from results import Job, Results, Times
from worker import Array

FRAME, PHOTO = (1920, 1080), (500, 375)
JOBS = [
    (FRAME, (3840, 2160), "INTER_CUBIC"),
    (FRAME, (2560, 1440), "INTER_LINEAR"),
    (FRAME, (640, 640), "INTER_LINEAR"),
    (FRAME, (455, 256), "INTER_AREA"),
    (PHOTO, (224, 224), "INTER_LINEAR"),
    (PHOTO, (224, 224), "INTER_CUBIC"),
]


def in_turns(contestants: dict[str, Callable[[], object]], calls: int = 1) -> Times:
    """The time of one call, where each contestant makes so many."""
    times: Times = {name: [] for name in contestants}
    for _ in range(9):
        for name, run in contestants.items():
            # The other's threads fall asleep meanwhile.
            time.sleep(0.05)
            started = time.perf_counter()
            run()
            times[name].append((time.perf_counter() - started) * 1000 / calls)
    return times


def resizes(pictures: list[Array], size: tuple[int, int], flag: str) -> Times:
    def run(resize: Callable[..., Any], interpolation: int = getattr(cv2, flag)) -> None:
        for picture in pictures:
            resize(picture, size, interpolation=interpolation)

    return in_turns({"ours": partial(run, wgpu_resample.cv2.resize), "OpenCV": partial(run, cv2.resize)}, len(pictures))


def rgb(size: tuple[int, int]) -> Array:
    return (scene(*size)[..., :3] * 255).astype("uint8")


def measure(results: Results) -> None:
    speeds = []
    for source, size, flag in JOBS:
        name = f"{source[0]}x{source[1]} to {size[0]}x{size[1]}, {flag}"
        job = Job("From Python", name, resizes([rgb(source)] * 10, size, flag))
        results.add(job, speed_goal=1)
        speeds.append(job.speed())
    results.at_least("From Python, speed over OpenCV, geometric mean", statistics.geometric_mean(speeds), 1.5)
    measure_small_calls(results)
    measure_points(results)


def measure_small_calls(results: Results) -> None:
    rng, photo = np.random.default_rng(1), rgb(PHOTO)
    boxes = np.concatenate([rng.integers(0, 200, (500, 2)), rng.integers(32, 128, (500, 2))], axis=1)
    for name, pictures, size in [
        ("32x32 to 16x16", [photo[:32, :32].copy()] * 5000, (16, 16)),
        ("Crops of 32 to 127 a side to 64x64", [photo[y : y + h, x : x + w] for x, y, w, h in boxes], (64, 64)),
    ]:
        results.add(Job("Small calls from Python", name, resizes(pictures, size, "INTER_LINEAR")), speed_goal=1 / 3)


def measure_points(results: Results) -> None:
    heights, points = scene(1000, 1000)[..., 0].copy(), np.random.default_rng(1).random((100_000, 2)) * 999
    rows_and_columns = points[:, ::-1].T.copy()
    orders: list[tuple[wgpu_resample.Options, int]] = [
        ({"method": "nearest"}, 0),
        ({"method": "bilinear"}, 1),
        ({"method": "bicubic"}, 3),
    ]
    for options, order in orders:
        ours = partial(wgpu_resample.sample, heights, points, **options)
        # With its prefilter, SciPy's time would be that of the whole picture.
        theirs = partial(map_coordinates, heights, rows_and_columns, order=order, mode="nearest", prefilter=False)
        name = f"100,000 points, {options['method']}"
        results.add(Job("Points from Python", name, in_turns({"ours": ours, "SciPy": theirs})), speed_goal=1)
