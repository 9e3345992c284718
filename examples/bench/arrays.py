"""The Python package beside OpenCV, with the cost of the call and of a new array counted."""

import statistics
import time

import cv2

import wgpu_resample.cv2
from library import scene
from results import Job, Results, Times

FRAME, PHOTO = (1920, 1080), (500, 375)
JOBS = [
    (FRAME, (3840, 2160), "INTER_CUBIC"),
    (FRAME, (2560, 1440), "INTER_LINEAR"),
    (FRAME, (640, 640), "INTER_LINEAR"),
    (FRAME, (455, 256), "INTER_AREA"),
    (PHOTO, (224, 224), "INTER_LINEAR"),
    (PHOTO, (224, 224), "INTER_CUBIC"),
]


def measure(results: Results) -> None:
    speeds = []
    for source, size, flag in JOBS:
        picture, interpolation = (scene(*source)[..., :3] * 255).astype("uint8"), getattr(cv2, flag)
        times: Times = {"ours": [], "OpenCV": []}
        for _ in range(9):
            for name, resize in ("ours", wgpu_resample.cv2.resize), ("OpenCV", cv2.resize):
                # The other's threads fall asleep meanwhile.
                time.sleep(0.05)
                started = time.perf_counter()
                for _ in range(10):
                    resize(picture, size, interpolation=interpolation)
                times[name].append((time.perf_counter() - started) * 100)
        job = Job("From Python", f"{source[0]}x{source[1]} to {size[0]}x{size[1]}, {flag}", times)
        results.add(job, speed_goal=1)
        speeds.append(job.speed())
    results.at_least("From Python, speed over OpenCV, geometric mean", statistics.geometric_mean(speeds), 1.5)
