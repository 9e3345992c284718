"""The library beside its peers. Each runs in a process of its own, which is frozen while another is timed."""

import functools
import json
import os
import re
import signal
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from results import PEERS, Job, Results, Times, ratio
from worker import SAMPLE_TYPES, Array

BINARIES = Path(os.environ["CARGO_TARGET_DIR"]) / "release"
ROUNDS = 7
# Without it, "ours" is already the AVX2 code.
HAS_AVX512 = "avx512_vnni" in Path("/proc/cpuinfo").read_text()
# NumPy asks for huge pages. This gets them for the Rust contestants too.
ENVIRONMENT = os.environ | {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}

SHAPES = {
    "1080p, 4x": (1920, 1080, 7680, 4320),
    "1080p, 1.3x": (1920, 1080, 2496, 1404),
    "4K, 0.7x": (3840, 2160, 2688, 1512),
    "4K, 0.2x": (3840, 2160, 768, 432),
    "24 MP to 256": (6000, 4000, 256, 171),
    "500x375 to 224": (500, 375, 224, 224),
}
DOUBLING = "1080p, 2x"
# Both workers know each by its number.
ROTATION, PERSPECTIVE, REMAP = WARPS = ["4K, 30 degrees", "4K, perspective", "4K, remap"]
# The channels, the bytes in a sample, and whether colour is weighted by alpha.
PIXELS = {
    "RGB": (3, 1, 0),
    "grey": (1, 1, 0),
    "RGBA": (4, 1, 0),
    "RGBA weighted": (4, 1, 1),
    "RGB 16-bit": (3, 2, 0),
    "RGB f32": (3, 4, 0),
}
METHODS = ["nearest", "bilinear", "bicubic", "mitchell", "lanczos3", "lanczos4", "area"]


@dataclass(frozen=True)
class Case:
    shape: str
    method: str
    pixel: str = "RGB"
    antialias: bool = True

    def __str__(self) -> str:
        return f"{self.shape}, {self.method}{'' if self.antialias else ' without antialiasing'}, {self.pixel}"

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        return (SHAPES | {DOUBLING: (1920, 1080, 3840, 2160)}).get(self.shape, (3840, 2160, 3840, 2160))

    @property
    def kind(self) -> str:
        return "Warps" if self.shape in WARPS else "Upscales" if self.sizes[2] > self.sizes[0] else "Downscales"

    def contestants(self) -> list[str]:
        """All that can do the same work: the same kernel, antialiasing and alpha handling."""
        method, (_, size, weighs_alpha), warps = self.method, PIXELS[self.pixel], self.kind == "Warps"
        enlarges, convolves = self.kind == "Upscales", method not in ("nearest", "area", "spline")
        widens = self.kind == "Downscales" and self.antialias and convolves
        # A box filter stands in for area in a downscale. In an upscale it would be nearest.
        is_usual = method != "spline" and not (method == "area" and enlarges) and not warps
        takes_part = {
            "ours": True,
            "ours-avx2": HAS_AVX512,
            "ours-portable": True,
            "ours-missing": size == 4,
            "fill": self.shape == "1080p, 4x" and method == "bicubic",
            "OpenCV": method not in ("mitchell", "lanczos3", "spline") and not widens and not weighs_alpha,
            "Pillow": (warps or is_usual) and method not in ("mitchell", "lanczos4") and size == 1 and self.antialias,
            "fast_image_resize": is_usual,
            "pic-scale": method != "spline" and not warps and self.antialias,
            # It has its other kernels only in an antialiased downscale, and averages only whole pixels.
            "libvips": method in ("nearest", "bilinear", "bicubic")
            or (widens and method != "lanczos4")
            or (method == "area" and self.sizes[0] % self.sizes[2] == 0),
            "image": is_usual
            and method in ("nearest", "bilinear", "bicubic", "lanczos3")
            and self.antialias
            and not weighs_alpha,
        }
        if self.shape in (PERSPECTIVE, REMAP):
            takes_part |= {"Pillow": False, "libvips": False}
        return [name for name, does in takes_part.items() if does]


def cases() -> Iterator[Case]:
    for shape in SHAPES:
        yield from (Case(shape, method) for method in METHODS)
        yield from (Case(shape, "bicubic", pixel) for pixel in PIXELS if pixel != "RGB")
        if Case(shape, "").kind == "Downscales":
            yield from (Case(shape, method, antialias=False) for method in ["bilinear", "bicubic", "lanczos4"])
    yield from (Case(shape, "spline") for shape in ["1080p, 1.3x", "4K, 0.2x"])
    yield from (Case(ROTATION, method) for method in ["nearest", "bilinear", "bicubic", "lanczos4"])
    yield from (Case(ROTATION, method, "grey") for method in ["nearest", "bilinear"])
    yield from (Case(shape, "bilinear", antialias=False) for shape in [PERSPECTIVE, REMAP])


@functools.lru_cache(maxsize=1)
def scene(width: int, height: int) -> Array:
    """Four channels from 0 to 1, with detail at every scale as a photo has."""
    rng, total = np.random.default_rng(1), np.full((height, width, 4), 0.5, np.float32)
    for step in [256, 64, 16, 4, 2]:
        shape = (height // step + 2, width // step + 2)
        noise = (rng.random((*shape, 1), np.float32) + rng.random((*shape, 4), np.float32) / 3) - 2 / 3
        total += cv2.resize(noise, (width, height), interpolation=cv2.INTER_CUBIC) * 0.04 * step**0.45
    total[..., 3] = total[..., 3] / 2 + 0.4
    return total.clip(0, 1)


class Arena:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.workers: dict[str, subprocess.Popen[str]] = {}

    def close(self) -> None:
        for worker in self.workers.values():
            worker.kill()

    def turn(self, contestant: str, case: Case, source: Path, keeps_output: bool) -> list[float]:
        if contestant not in self.workers:
            python = [sys.executable, "-B", str(Path(__file__).with_name("worker.py"))]
            is_python = contestant in ("OpenCV", "Pillow", "libvips", "ONNX Runtime")
            command = python if is_python else [str(BINARIES / "resample-bench"), "worker"]
            self.workers[contestant] = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT
            )
        worker = self.workers[contestant]
        assert worker.stdin and worker.stdout
        warp = WARPS.index(case.shape) + 1 if case.shape in WARPS else 0
        numbers = ",".join(map(str, [*PIXELS[case.pixel], warp, int(case.antialias), *case.sizes]))
        output = self.folder / contestant if keeps_output else ""
        worker.send_signal(signal.SIGCONT)
        print(contestant, case.method, numbers, source, output, sep="\t", file=worker.stdin, flush=True)
        times: list[float] = json.loads(worker.stdout.readline())
        worker.send_signal(signal.SIGSTOP)
        return times

    def source_for(self, case: Case) -> Path:
        channels, size, _ = PIXELS[case.pixel]
        full = 1 if size == 4 else 256**size - 1
        source = self.folder / f"{case.sizes[0]}-{channels}-{size}"
        if not source.exists():
            (scene(*case.sizes[:2])[..., :channels] * full).astype(SAMPLE_TYPES[size]).tofile(source)
        return source

    def measure(self, case: Case) -> Times:
        source, (_, size, _) = self.source_for(case), PIXELS[case.pixel]
        full = 1 if size == 4 else 256**size - 1
        times = {name: self.turn(name, case, source, True) for name in case.contestants()}
        if "OpenCV" in times:
            self.turn("ours-like-opencv", case, source, True)
        for name in times.keys() - {"ours", "ours-missing", "fill"}:
            twin = "ours-like-opencv" if name == "OpenCV" else "ours"
            theirs, ours = (np.memmap(self.folder / it, SAMPLE_TYPES[size], "r")[::101] for it in (name, twin))
            levels = np.abs(theirs.astype(float) - ours).mean() * 255 / full
            # Libraries differ in rounding, edges and ties. A box is not quite area, and libvips shifts a little.
            is_loose = name == "libvips" or case.method in ("nearest", "area")
            assert levels < (8 if is_loose else 1), f"{case}: {name}: {levels}"
        for path in self.folder.glob("[a-zA-Z]*"):
            path.unlink()
        best = min((statistics.median(times[name]) for name in PEERS if name in times), default=0)
        for _ in range(ROUNDS - 1):
            for name, so_far in times.items():
                # One that is slow, and far from the fastest, has had its turn.
                if name == "ours" or min(so_far) < max(3 * best, 50):
                    so_far += self.turn(name, case, source, False)
        return times


def measure(results: Results, folder: Path, only: str | None) -> None:
    with closing(Arena(folder)) as arena:
        for case in cases():
            if re.search(only or "", str(case)):
                results.add(Job(case.kind, str(case), arena.measure(case)))
    if not only:
        add_goals(results)


def add_goals(results: Results) -> None:
    jobs = {job.name: job for job in results.jobs}
    compared = [case for case in cases() if jobs[str(case)].peers]
    downscales = [case for case in compared if case.kind == "Downscales"]
    worst_goals = {
        "All jobs": (compared, 1),
        "Rotations by nearest and bilinear": (
            [case for case in compared if case.shape == ROTATION and case.method in ("nearest", "bilinear")],
            1.3,
        ),
        "Downscales without antialiasing": ([case for case in downscales if not case.antialias], 1.2),
        "Downscales by nearest": ([case for case in downscales if case.method == "nearest"], 1.1),
        "Downscales with alpha weighting": ([case for case in downscales if case.pixel == "RGBA weighted"], 1.3),
    }
    for name, mean_goal in ({"ours": 3, "ours-avx2": 2.2} if HAS_AVX512 else {"ours": 2.2}).items():
        mean = statistics.geometric_mean(jobs[str(case)].speed(name) for case in compared)
        results.at_least(f"All jobs, {name} over the fastest peer, mean", mean, mean_goal)
        for title, (group, goal) in worst_goals.items():
            worst = min(jobs[str(case)].speed(name) for case in group)
            results.at_least(f"{title}, {name} over the fastest peer, worst", worst, goal)
    for pixel in ["grey", "RGB", "RGBA"]:
        job = jobs[str(Case("1080p, 4x", "bicubic", pixel))]
        results.at_most(f"{job.name}, time over filling the output", ratio(job.times, ["ours"], "fill"), 1.5)
        for peer, goal in ("OpenCV", 1), ("fast_image_resize", 2):
            results.at_least(f"{job.name}, speed over {peer}", ratio(job.times, [peer]), goal)
    for job in (job for job in jobs.values() if "ours-missing" in job.times):
        results.at_most(f"{job.name}, time with missing samples over without", ratio(job.times, ["ours-missing"]), 2.5)
