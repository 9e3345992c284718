"""Times wgpu-resample beside its peers, and writes the results into docs/."""

import argparse
import sys
import tempfile
from pathlib import Path

import arrays
import command
import downscales
import library
import maps
import pages
import shaders
import upscales
from results import Results


def main() -> int:
    parser = argparse.ArgumentParser("examples/bench/run", description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a goal is missed")
    parser.add_argument("--only", metavar="REGEX", help="just print the library's jobs that match")
    parser.add_argument("--neural", action="store_true", help="measure just the neural method and antiringing")
    parser.add_argument("--differences", action="store_true", help="print how far each --like is from its library")
    parser.add_argument("--arm", action="store_true", help="count instructions on an emulated ARM processor")
    arguments, results = parser.parse_args(), Results()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only:
            library.measure(results, Path(folder), arguments.only)
            return 0
        upscales.measure(results, Path(folder))
        if not arguments.neural:
            library.measure(results, Path(folder), None)
            arrays.measure(results)
            for part in command, downscales, maps:
                part.measure(results, Path(folder))
            shaders.measure(results)
    print(*results.goals, sep="\n")
    if arguments.check:
        return int(not all(goal.is_met for goal in results.goals))
    pages.write_neural(results)
    if not arguments.neural:
        pages.write(results)
    return 0


if __name__ == "__main__":
    sys.exit(main())
