"""The library beside its peers. Each runs in a process of its own, which is frozen while another is timed."""

import functools
import json
import os
import signal
import statistics
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from worker import SAMPLE_TYPES, Array

BINARIES = Path(os.environ["CARGO_TARGET_DIR"]) / "release"
ROUNDS = 9
# Without it, "ours" is already the AVX2 code.
HAS_AVX512 = "avx512_vnni" in Path("/proc/cpuinfo").read_text()
# NumPy asks for huge pages. This gets them for the Rust contestants too.
ENVIRONMENT = os.environ | {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
Times = dict[str, list[float]]

SHAPES = {
    "1080p, 4x": (1920, 1080, 7680, 4320),
    "1080p, 1.3x": (1920, 1080, 2496, 1404),
    "4K, 0.7x": (3840, 2160, 2688, 1512),
    "4K, 0.2x": (3840, 2160, 768, 432),
    "24 MP to 256": (6000, 4000, 256, 171),
    "500x375 to 224": (500, 375, 224, 224),
}
ROTATION = "4K, 30 degrees"
# The channels, the bytes in a sample, and whether colour is weighted by alpha.
PIXELS = {
    "RGB": (3, 1, 0),
    "grey": (1, 1, 0),
    "RGBA": (4, 1, 0),
    "RGBA weighted": (4, 1, 1),
    "RGB 16-bit": (3, 2, 0),
    "RGB f32": (3, 4, 0),
}
COMMON_METHODS = ["nearest", "bilinear", "bicubic", "lanczos3"]
PEERS = ["OpenCV", "fast_image_resize", "pic-scale", "libvips", "image"]


@dataclass(frozen=True)
class Case:
    shape: str
    method: str
    pixel: str = "RGB"

    def __str__(self) -> str:
        return f"{self.shape}, {self.method}, {self.pixel}"

    @property
    def sizes(self) -> tuple[int, int, int, int]:
        return SHAPES.get(self.shape, (3840, 2160, 3840, 2160))

    def contestants(self) -> list[str]:
        """Only those that do the same work: the same kernel, antialiasing and alpha handling."""
        if self.shape == ROTATION:
            return ["ours", "OpenCV"]
        if self.method not in COMMON_METHODS:
            return ["ours"]
        enlarges = self.sizes[2] > self.sizes[0]
        takes_part = {
            "ours": True,
            "ours-avx2": HAS_AVX512,
            "fill": self.shape == "1080p, 4x",
            # It neither widens these kernels nor weights by alpha, and has no lanczos3.
            "OpenCV": (enlarges or self.method == "nearest")
            and self.method != "lanczos3"
            and not PIXELS[self.pixel][2],
            "fast_image_resize": True,
            "pic-scale": True,
            # It enlarges with bicubic when asked for lanczos3, and its nearest reductions pick other pixels.
            "libvips": self.method != ("lanczos3" if enlarges else "nearest"),
            "image": self.pixel == "RGB",
        }
        return [name for name, does in takes_part.items() if does]


def cases() -> Iterator[Case]:
    for shape in SHAPES:
        yield from (Case(shape, method) for method in COMMON_METHODS)
        yield from (Case(shape, "bicubic", pixel) for pixel in PIXELS if pixel != "RGB")
    for shape in ["1080p, 1.3x", "4K, 0.2x"]:
        yield from (Case(shape, method) for method in ["spline", "mitchell", "lanczos4", "area"])
    yield from (Case(ROTATION, method) for method in ["bilinear", "bicubic"])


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
            command = python if contestant in ("OpenCV", "libvips") else [str(BINARIES / "resample-bench"), "worker"]
            self.workers[contestant] = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT
            )
        worker = self.workers[contestant]
        assert worker.stdin and worker.stdout
        numbers = ",".join(map(str, [*PIXELS[case.pixel], 30 * (case.shape == ROTATION), *case.sizes]))
        output = self.folder / contestant if keeps_output else ""
        worker.send_signal(signal.SIGCONT)
        print(contestant, case.method, numbers, source, output, sep="\t", file=worker.stdin, flush=True)
        times: list[float] = json.loads(worker.stdout.readline())
        worker.send_signal(signal.SIGSTOP)
        return times

    def measure(self, case: Case) -> Times:
        channels, size, _ = PIXELS[case.pixel]
        full = 1 if size == 4 else 256**size - 1
        source = self.folder / f"{case.sizes[0]}-{channels}-{size}"
        if not source.exists():
            (scene(*case.sizes[:2])[..., :channels] * full).astype(SAMPLE_TYPES[size]).tofile(source)
        times = {name: self.turn(name, case, source, True) for name in case.contestants()}
        if "OpenCV" in times:
            self.turn("ours-like-opencv", case, source, True)
        for name in times.keys() - {"ours", "fill"}:
            twin = "ours-like-opencv" if name == "OpenCV" else "ours"
            theirs, ours = (np.memmap(self.folder / it, SAMPLE_TYPES[size], "r")[::101] for it in (name, twin))
            levels = np.abs(theirs.astype(float) - ours).mean() * 255 / full
            # Libraries differ in rounding, edges and ties, and libvips by a fraction of a pixel.
            assert levels < (6 if name == "libvips" or case.method == "nearest" else 1), f"{case}: {name}: {levels}"
        for path in self.folder.glob("[a-zA-Z]*"):
            path.unlink()
        best = min((statistics.median(times[name]) for name in PEERS if name in times), default=0)
        for _ in range(ROUNDS - 1):
            for name, so_far in times.items():
                # A peer that is far from the fastest has had its turn.
                if name not in PEERS or min(so_far) < 4 * best:
                    so_far += self.turn(name, case, source, False)
        return times
