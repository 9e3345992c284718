"""Times wgpu-resample beside its peers, and writes the results into docs/."""

import argparse
import sys
import tempfile
from pathlib import Path

import arrays
import browser
import command
import downscales
import library
import maps
import pages
import pyramids
import shaders
import upscales
import video
from results import Results


def measure_peers(results: Results, folder: Path) -> None:
    library.measure(results, folder, None)
    arrays.measure(results)
    for part in command, downscales, maps:
        part.measure(results, folder)


PARTS = {
    "neural": (upscales.measure, pages.write_neural),
    "peers": (measure_peers, pages.write),
    "pyramids": (pyramids.measure, pages.write_pyramids),
    "gpu": (shaders.measure, pages.write_gpu),
    "video": (video.measure, pages.write_video),
    "browser": (browser.measure, pages.write_browser),
}


def main() -> int:
    parser = argparse.ArgumentParser("examples/bench/run", description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a goal is missed")
    parser.add_argument("--only", metavar="REGEX", help="just print the library's jobs that match")
    parser.add_argument("--peers", action="store_true", help="measure just the library and the command beside peers")
    parser.add_argument("--browser", action="store_true", help="measure just the CPU backend in Chromium")
    parser.add_argument("--neural", action="store_true", help="measure just the neural method and antiringing")
    parser.add_argument("--gpu", action="store_true", help="measure just what jobs on a device cost")
    parser.add_argument("--video", action="store_true", help="measure just video frames, beside FFmpeg")
    parser.add_argument("--pyramids", action="store_true", help="measure just pyramids, beside libvips")
    parser.add_argument("--differences", action="store_true", help="print how far each --like is from its library")
    parser.add_argument("--arm", action="store_true", help="count instructions on an emulated ARM processor")
    arguments, results = parser.parse_args(), Results()
    # Each part has a page of its own.
    parts = [part for name, part in PARTS.items() if getattr(arguments, name, False)] or list(PARTS.values())
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only:
            library.measure(results, Path(folder), arguments.only)
            return 0
        for measure, _ in parts:
            measure(results, Path(folder))
    print(*results.goals, sep="\n")
    if arguments.check:
        return int(not all(goal.is_met for goal in results.goals))
    for _, write in parts:
        write(results)
    return 0


if __name__ == "__main__":
    sys.exit(main())
