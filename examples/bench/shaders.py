"""What jobs on a device cost, and our shaders beside others on the best adapter."""

import json
import statistics
import subprocess
from pathlib import Path

from library import BINARIES
from results import Results, ratio

LABELS = {
    "ours": "RGBA8 bicubic, 1080p 4x: our shader",
    "textbook": "The same by the textbook shader with 16 loads",
    "store only": "A shader that only stores that output",
    "ours to texture": "RGBA8 bilinear, 1080p to a 4K attachment: our draw",
    "blitter": "The same by wgpu's `TextureBlitter`",
    "record to texture": "Host time to record 1080p to a 4K texture",
    "new source": "The same with a new source",
    "new matrix": "Host time to record a warp with a new matrix",
    "record bare": "Host time to record one bare dispatch",
    "cpu alone": "RGBA8 bicubic, 1080p 48x, streamed: the CPU alone",
    "with a slow adapter": "The same, shared with an adapter that stalls for 50 ms at a time",
}
# Each time may be at most so many of another.
CEILINGS = [
    ("ours", "store only", 2),
    ("ours", "textbook", 0.25),
    ("record to buffer", "record bare", 2),
    ("record to texture", "record bare", 2),
    ("new source", "bare with a bind group", 2),
    ("new matrix", "bare with a uniform", 2),
    ("with a slow adapter", "cpu alone", 1.15),
]


def measure(results: Results, folder: Path) -> None:
    report = json.loads(subprocess.check_output([BINARIES / "resample-bench", "shaders"]))
    times, costs = report["times"], report["costs"]
    results.adapter, results.adapter_times = report["adapter"], {label: times[name] for name, label in LABELS.items()}
    results.costs = {name: cost for name, (cost, *_) in costs.items()}
    for name, other, limit in CEILINGS:
        results.at_most(f"On the adapter, '{name}' over '{other}'", ratio(times, [name], other), limit)
    worst = max(cost / limit for job in costs.values() for cost, limit in zip(job[0], job[1], strict=True))
    results.at_most("Commands, scratch and traffic, the largest share of a limit", worst, 1)
    slowest = max(statistics.median(job[2]) for job in costs.values())
    results.at_most("Recording any of those jobs, time over as many bare dispatches", slowest, 2)
    measure_feeding(results, folder / "peak")


def measure_feeding(results: Results, peak: Path) -> None:
    report = subprocess.check_output(["/usr/bin/time", "-f", "%M", "-o", peak, BINARIES / "resample-bench", "feeding"])
    results.feeding = counts = json.loads(report) | {"megabytes": int(peak.read_text()) / 1024}
    results.at_most("24 MP at 8x on a device, submissions", counts["submissions"], 300)
    results.at_least("24 MP at 8x on a device, fewest invocations in a dispatch", counts["invocations"], 100_000)
    results.at_most("24 MP at 8x on a device, peak megabytes", counts["megabytes"], 400)
