"""The whole command beside libvips, and how its time and memory grow."""

import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyvips
from library import BINARIES, Times, scene

RESAMPLE = str(BINARIES / "resample")
# Our flags, libvips at its fastest useful settings, and the ratio to reach.
FORMATS: dict[str, tuple[list[str], dict[str, Any], float]] = {
    "tif": (["--compression", "none"], {}, 5),
    "png": ([], {"compression": 1, "filter": "up"}, 3.5),
    "jpg": (["--quality", "85"], {"Q": 85}, 3),
}


def picture(path: Path, width: int, height: int) -> Path:
    pyvips.Image.new_from_array((scene(width, height)[..., :3] * 255).astype("uint8")).write_to_file(str(path))
    return path


def run(*words: object) -> str:
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True).stderr


def interleaved(rounds: int, jobs: dict[str, Callable[[], object]], output: Path) -> tuple[Times, dict[str, int]]:
    """Each job's times, and the size of the file that it writes."""
    times: Times = {name: [] for name in jobs}
    sizes = {}
    for _ in range(rounds):
        for name, job in jobs.items():
            started = time.perf_counter()
            job()
            times[name].append((time.perf_counter() - started) * 1e3)
            sizes[name] = output.stat().st_size
            if output.is_file():
                output.unlink()
    return times, sizes


def large(folder: Path, suffix: str) -> tuple[Times, dict[str, int]]:
    ours, theirs, _ = FORMATS[suffix]
    source, output = picture(folder / "large.png", 2304, 1024), folder / f"out.{suffix}"
    pyvips.cache_set_max(0)
    pyvips.concurrency_set(2)

    def libvips() -> None:
        image = pyvips.Image.new_from_file(str(source), access="sequential")
        image.resize(8, kernel="cubic").write_to_file(str(output), **theirs)

    command = partial(run, RESAMPLE, "resize", source, "-o", output, "--scale", 8, "--threads", 2, *ours)
    return interleaved(5, {"ours": command, "libvips": libvips}, output)


def small(folder: Path) -> Times:
    source, output = picture(folder / "small.jpg", 500, 375), folder / "out.jpg"
    ours = partial(run, RESAMPLE, "resize", source, "-o", output, "--scale", 0.5)
    theirs = partial(run, "vips", "resize", source, output, 0.5, "--kernel", "cubic")
    return interleaved(21, {"ours": ours, "libvips": theirs}, output)[0]


def growth(folder: Path) -> Times:
    """Neither compressed nor kept: a larger upscale compresses faster, and the page cache has a growth of its own."""
    source, output = picture(folder / "photo.png", 768, 512), Path("/dev/null")
    command = [RESAMPLE, "resize", source, "-o", output, "--format", "tiff", "--compression", "none", "--size"]
    sizes = {"once": "24576x16384", "ten times": "24576x163840"}
    return interleaved(5, {name: partial(run, *command, size) for name, size in sizes.items()}, output)[0]


def peak_megabytes(folder: Path, size: str, backend: str) -> float:
    source = picture(folder / "photo.png", 768, 512)
    flags = ["--size", size, "--backend", backend, "--threads", "2", "--format", "tiff", "--compression", "none"]
    return (
        int(run("/usr/bin/time", "-f", "%M", RESAMPLE, "resize", source, "-o", "/dev/null", *flags).split()[-1]) / 1024
    )
