"""The neural method beside ONNX Runtime and the processor's peak, and what antiringing costs."""

import statistics
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np

from library import BINARIES, DOUBLING, ROUNDS, Arena, Case
from network import WEIGHT_COUNT
from results import Results, Times, ratio

SAMPLES = 1920 * 1080 * 3
ANTIRINGING = [
    Case("1080p, 4x", "bicubic"),
    Case("1080p, 4x", "lanczos3"),
    Case("1080p, 1.3x", "lanczos3"),
    Case("1080p, 4x", "lanczos3", "RGBA weighted"),
    Case("1080p, 4x", "lanczos3", "RGB 16-bit"),
    Case("1080p, 4x", "lanczos3", "RGB f32"),
]


def measure(results: Results, folder: Path) -> None:
    with closing(Arena(folder)) as arena:
        measure_doubling(results, arena)
        for case in ANTIRINGING:
            times: Times = {"ours": [], "ours-antiring": []}
            for _ in range(2 * ROUNDS):
                for name, so_far in times.items():
                    so_far += arena.turn(name, case, arena.source_for(case), False)
            cost = ratio(times, ["ours-antiring"])
            results.antiringing[str(case)] = cost
            results.at_most(f"{case}, time with antiringing over without", cost, 1.1)


def measure_doubling(results: Results, arena: Arena) -> None:
    case, peaks = Case(DOUBLING, "neural"), []
    times: Times = {"ours": [], "ONNX Runtime": []}
    for _ in range(ROUNDS):
        for name, so_far in times.items():
            so_far += arena.turn(name, case, arena.source_for(case), True)
            # On both sides of our turn, since the machine's speed drifts.
            peaks.append(float(subprocess.check_output([BINARIES / "resample-bench", "peak"])))
    ours, theirs = (np.fromfile(arena.folder / name, np.uint8).astype(int) for name in times)
    assert np.abs(ours - theirs).max() <= 1, "ONNX Runtime ran another network"
    results.doubling = {name: SAMPLES / statistics.median(own) / 1e3 for name, own in times.items()}
    results.doubling["peak"] = statistics.median(peaks) / WEIGHT_COUNT / 1e6
    speed, share = (results.doubling["ours"] / results.doubling[name] for name in ["ONNX Runtime", "peak"])
    print(f"{case}: {speed:.2f} times ONNX Runtime's speed, and {share:.0%} of the peak", flush=True)
    # Either will do.
    results.at_least(
        f"{case}, share of twice ONNX Runtime's speed or of 70% of the peak", max(speed / 2, share / 0.7), 1
    )
