"""Pyramids as a TIFF and as Deep Zoom: the whole command beside libvips."""

import os
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyvips

from command import peak, picture
from downscales import HUGE, photo
from results import Job, Results, Times

TILES = {"tile": True, "tile_width": 256, "tile_height": 256, "pyramid": True}
# The output's ending, our flags, and libvips's options.
KINDS: dict[str, tuple[str, list[object], dict[str, Any]]] = {
    "JPEG tiles": ("tif", ["--pyramid", "--quality", 80], TILES | {"compression": "jpeg", "Q": 80}),
    "lossless tiles": ("tif", ["--pyramid"], TILES | {"compression": "deflate", "level": 1}),
    "Deep Zoom": ("dzi", ["--quality", 80], {"Q": 80}),
}


def libvips(source: Path, scale: int, output: Path, options: dict[str, Any]) -> None:
    image = pyvips.Image.new_from_file(str(source), access="sequential")
    image = image.resize(scale, kernel="cubic") if scale > 1 else image
    if output.suffix == ".dzi":
        image.dzsave(str(output.with_suffix("")), **options)
    else:
        image.tiffsave(str(output), **options)


def compare(name: str, source: Path, scale: int, kind: str, rounds: int) -> Job:
    """Each run starts with an empty folder and a quiet disk."""
    suffix, flags, options = KINDS[kind]
    output, peaks = source.with_name("pyramids") / f"out.{suffix}", []

    def ours() -> None:
        peaks.append(peak(["resize", source, "-o", output, "--scale", scale, *flags]))

    jobs: dict[str, Callable[[], None]] = {"ours": ours, "libvips": partial(libvips, source, scale, output, options)}
    times: Times = {contestant: [] for contestant in jobs}
    for _ in range(rounds):
        for contestant, job in jobs.items():
            output.parent.mkdir()
            os.sync()
            started = time.perf_counter()
            job()
            times[contestant].append((time.perf_counter() - started) * 1e3)
            shutil.rmtree(output.parent)
    return Job("Pyramids", f"{name}, {kind}", times, max(peaks))


def measure(results: Results, folder: Path) -> None:
    pyvips.cache_set_max(0)
    pyvips.concurrency_set(2)
    source, jobs = picture(folder / "photo.png", 768, 512), results.pyramids
    for kind in KINDS:
        jobs.append(compare("0.4 MP to 403 MP", source, 32, kind, 3))
        results.at_least(f"{jobs[-1].name}, speed over libvips", jobs[-1].speed(), 4)
        results.at_most(f"{jobs[-1].name}, peak megabytes", jobs[-1].megabytes or 0, 128)
    for name, (suffix, options) in HUGE.items():
        source = folder / f"huge.{suffix}"
        photo(20000, 15000).write_to_file(str(source), **options)
        for kind in KINDS if name == "TIFF in strips" else ["JPEG tiles"]:
            jobs.append(compare(f"300 MP {name} at its own size", source, 1, kind, 3))
            results.at_least(f"{jobs[-1].name}, speed over libvips", jobs[-1].speed(), 1.5)
        source.unlink()
