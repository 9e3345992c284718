"""The whole command beside libvips, and how its time and memory grow."""

import os
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyvips

from library import BINARIES, scene
from results import Job, Results, Times, ratio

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


def interleaved(rounds: int, jobs: dict[str, Callable[[], object]], output: Path) -> Times:
    times: Times = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            started = time.perf_counter()
            job()
            times[name].append((time.perf_counter() - started) * 1e3)
            if output.is_file():
                output.unlink()
    return times


def peak(words: list[object]) -> float:
    """Runs the command, and returns the most megabytes that it held."""
    return int(run("/usr/bin/time", "-f", "%M", RESAMPLE, *words, "--threads", 2).split()[-1]) / 1024


def against(
    peer: str, rounds: int, words: list[object], theirs: Callable[[], object], output: Path
) -> tuple[Times, float]:
    """The times of the command and of a peer, and our peak megabytes."""
    os.sync()
    peaks: list[float] = []
    return interleaved(rounds, {"ours": lambda: peaks.append(peak(words)), peer: theirs}, output), max(peaks)


def large(results: Results, folder: Path, suffix: str) -> None:
    flags, options, goal = FORMATS[suffix]
    source, output = picture(folder / "large.png", 2304, 1024), folder / f"out.{suffix}"
    words, sizes = ["resize", source, "-o", output, "--scale", 8, *flags], []

    def libvips() -> None:
        image = pyvips.Image.new_from_file(str(source), access="sequential")
        image.resize(8, kernel="cubic").write_to_file(str(output), **options)
        sizes.append(output.stat().st_size)

    job = Job("Upscales to a file", f"2.4 MP to 151 MP, .{suffix}", *against("libvips", 5, words, libvips, output))
    results.add(job, goal)
    peak(words)
    results.at_most(f"{job.name}, file size over libvips's", output.stat().st_size / sizes[0], 1.1)
    output.unlink()


def small(results: Results, folder: Path) -> None:
    source, output = picture(folder / "small.jpg", 500, 375), folder / "out.jpg"
    ours = partial(run, RESAMPLE, "resize", source, "-o", output, "--scale", 0.5)
    theirs = partial(run, "vips", "resize", source, output, 0.5, "--kernel", "cubic")
    times = interleaved(21, {"ours": ours, "libvips": theirs}, output)
    results.at_least("A small JPEG with start-up, speed over the `vips` command", ratio(times, ["libvips"]), 1)


def growth(results: Results, folder: Path) -> None:
    """Neither compressed nor kept: a larger upscale compresses faster, and the page cache has a growth of its own."""
    source, output = picture(folder / "photo.png", 768, 512), Path("/dev/null")
    words: list[object] = ["resize", source, "-o", output, "--format", "tiff", "--compression", "none", "--size"]
    sizes = {"once": "24576x16384", "ten times": "24576x163840"}
    times = interleaved(5, {name: partial(peak, [*words, size]) for name, size in sizes.items()}, output)
    results.at_most("Ten times the pixels, time", ratio(times, ["ten times"], "once"), 11)
    short, tall = (peak([*words, size, "--backend", "cpu"]) for size in ["49152x3277", "49152x32768"])
    results.at_most("Ten times the height, peak memory", tall / short, 1.1)
    results.at_most("768x512 at 64x on the CPU, peak megabytes", tall, 96)
    results.at_most("768x512 at 24x on the adapter, peak MB", peak([*words, "18432x12288", "--backend", "gpu"]), 400)


def measure(results: Results, folder: Path) -> None:
    pyvips.cache_set_max(0)
    pyvips.concurrency_set(2)
    for suffix in FORMATS:
        large(results, folder, suffix)
    small(results, folder)
    growth(results, folder)
