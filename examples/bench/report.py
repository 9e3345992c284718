"""Times wgpu-resample beside its peers, and writes the tables of docs/performance.md."""

import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import command
from downscales import downscales
from library import BINARIES, COMMON_METHODS, HAS_AVX512, PEERS, ROTATION, SHAPES, Arena, Case, Times, cases

PAGE = Path("docs/performance.md")
MARKER = "<!-- The benchmark writes everything below this line. -->\n"


@dataclass
class Goal:
    what: str
    ratio: float
    limit: float
    is_ceiling: bool = False

    @property
    def is_met(self) -> bool:
        return self.ratio <= self.limit if self.is_ceiling else self.ratio >= self.limit

    def row(self) -> list[str]:
        bound = "at most" if self.is_ceiling else "at least"
        return [self.what, f"{self.ratio:.2f}", f"{bound} {self.limit:g}", "met" if self.is_met else "**missed**"]


def ratio(times: Times, over: list[str], under: str) -> float:
    """The fastest of `over` that ran, divided by `under`."""
    return min(statistics.median(times[name]) for name in over if name in times) / statistics.median(times[under])


def cell(times: list[float] | None) -> str:
    if not times:
        return ""
    median = statistics.median(times)
    text = f"{median:.0f}" if median >= 100 else f"{median:.3g}"
    if len(times) < 3:
        return text
    low, _, high = statistics.quantiles(times, n=4, method="inclusive")
    return f"{text} ±{50 * (high - low) / median:.0f}%"


def table(title: str, head: list[str], rows: list[list[str]]) -> str:
    return f"\n## {title}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])


def library_row(case: Case, times: Times) -> list[str]:
    ahead = f"{ratio(times, PEERS, 'ours'):.2f}" if times.keys() & PEERS else ""
    names = ["ours", *["ours-avx2"] * HAS_AVX512, *PEERS, "fill"]
    return [str(case), *(cell(times.get(name)) for name in names), ahead]


def library_goals(results: dict[Case, Times]) -> list[Goal]:
    compared = {
        case: times for case, times in results.items() if case.shape in SHAPES and case.method in COMMON_METHODS
    }
    goals = []
    variants = {"AVX-512": ("ours", 2.5), "AVX2": ("ours-avx2", 2)} if HAS_AVX512 else {"CPU": ("ours", 2)}
    for label, (name, goal) in variants.items():
        ahead = {case: ratio(times, PEERS, name) for case, times in compared.items()}
        mean, worst = statistics.geometric_mean(ahead.values()), min(ahead, key=lambda case: ahead[case])
        goals.append(Goal(f"{label}: speed over the fastest peer, geometric mean", mean, goal))
        goals.append(Goal(f"{label}: the same in the worst case ({worst})", ahead[worst], 1))
    for pixel in ["grey", "RGB", "RGBA"]:
        times = results[Case("1080p, 4x", "bicubic", pixel)]
        goals += [
            Goal(f"Bicubic 4x, {pixel}: time over filling the output", ratio(times, ["ours"], "fill"), 1.5, True),
            Goal(f"Bicubic 4x, {pixel}: speed over OpenCV", ratio(times, ["OpenCV"], "ours"), 1),
            Goal(f"Bicubic 4x, {pixel}: speed over fast_image_resize", ratio(times, ["fast_image_resize"], "ours"), 2),
        ]
    for method in ["bilinear", "bicubic"]:
        goals.append(
            Goal(f"Rotation, {method}: speed over OpenCV", ratio(results[Case(ROTATION, method)], PEERS, "ours"), 1)
        )
    return goals


def shaders() -> tuple[str, list[Goal]]:
    result = json.loads(
        subprocess.run([BINARIES / "resample-bench", "shaders"], check=True, stdout=subprocess.PIPE).stdout
    )
    times = result["times"]
    labels = {
        "ours": "RGBA8 bicubic, 1080p 4x: our shader",
        "textbook": "The same: the textbook shader with 16 loads",
        "store only": "The same: a shader that only stores",
        "ours to texture": "RGBA8 bilinear, 1080p to a 4K texture: ours",
        "blitter": "The same: wgpu's `TextureBlitter`",
        "record to buffer": "Host time to record 1080p to a 4K buffer",
        "record to texture": "Host time to record 1080p to a 4K texture",
        "record bare": "Host time to record one bare dispatch",
        "new source": "Host time to record it with a new source",
        "bare with a bind group": "The same: a bare dispatch with a new view and bind group",
        "new matrix": "Host time to record a warp with a new matrix",
        "bare with a uniform": "The same: a bare dispatch with a new uniform buffer too",
        "cpu alone": "RGBA8 bicubic, 1080p 48x, streamed: the CPU alone",
        "with a slow adapter": "The same: shared with an adapter made slow",
    }
    goals = [
        Goal("Shader: time over one that only stores", ratio(times, ["ours"], "store only"), 2, True),
        Goal("Shader: speed over the textbook one", ratio(times, ["textbook"], "ours"), 4),
        Goal(
            "Recording to a buffer: time over a bare dispatch",
            ratio(times, ["record to buffer"], "record bare"),
            2,
            True,
        ),
        Goal(
            "Recording to a texture: time over a bare dispatch",
            ratio(times, ["record to texture"], "record bare"),
            2,
            True,
        ),
    ]
    slowed = ratio(times, ["with a slow adapter"], "cpu alone")
    goals.append(Goal("Shared with a slow adapter: time over the CPU alone", slowed, 1.15, True))
    rows = [[label, cell(times[name])] for name, label in labels.items()]
    costs = result["costs"]
    worst = max(cost / limit for job in costs.values() for cost, limit in zip(job[0], job[1], strict=True))
    recording = {name: statistics.median(job[2]) for name, job in costs.items()}
    goals += [
        Goal("Commands, scratch and traffic: the largest share of a limit", worst, 1, True),
        Goal("Recording any of those jobs: time over as many bare dispatches", max(recording.values()), 2, True),
        Goal(
            "A new source: time over a bare dispatch with one",
            ratio(times, ["new source"], "bare with a bind group"),
            2,
            True,
        ),
        Goal(
            "A new matrix: time over a bare dispatch with one",
            ratio(times, ["new matrix"], "bare with a uniform"),
            2,
            True,
        ),
    ]
    cost_rows = [
        [name, f"{cost[0]:.0f}", f"{cost[1]:.2f}", f"{cost[2]:.2f}", f"{recording[name]:.2f}"]
        for name, (cost, *_) in costs.items()
    ]
    head = ["`Recorder`, RGBA8, bicubic unless named", "Commands", "Scratch, MB", "Traffic over the least"]
    head.append("Host time over bare dispatches")
    cost_table = table("Commands, scratch and traffic", head, cost_rows)
    return cost_table + table("Shaders", [f"On {result['adapter']}", "ms"], rows), goals


def commands(folder: Path) -> tuple[str, list[Goal]]:
    rows, goals = [], []
    for suffix, (_, _, speed) in command.FORMATS.items():
        times, sizes = command.large(folder, suffix)
        rows.append([f"2.4 to 151 megapixels, .{suffix}", cell(times["ours"]), cell(times["libvips"])])
        goals.append(Goal(f"Command, .{suffix}: speed over libvips", ratio(times, ["libvips"], "ours"), speed))
        goals.append(Goal(f"Command, .{suffix}: file size over libvips's", sizes["ours"] / sizes["libvips"], 1.1, True))
    times = command.small(folder)
    rows.append(["500x375 halved, .jpg, with start-up", cell(times["ours"]), cell(times["libvips"])])
    goals.append(Goal("Command, small picture: speed over `vips resize`", ratio(times, ["libvips"], "ours"), 1))
    goals.append(Goal("Ten times the pixels: time", ratio(command.growth(folder), ["ten times"], "once"), 11, True))
    jobs = [("49152x3277", "cpu"), ("49152x32768", "cpu"), ("18432x12288", "gpu")]
    peaks = [command.peak_megabytes(folder, *job) for job in jobs]
    goals += [
        Goal("Ten times the height: peak memory", peaks[1] / peaks[0], 1.1, True),
        Goal("768x512 at 64x on the CPU: peak megabytes", peaks[1], 96, True),
        Goal("768x512 at 24x on the adapter: peak megabytes", peaks[2], 400, True),
    ]
    return table("The command", ["Job", "ours, ms", "libvips, ms"], rows), goals


def downscale_table(folder: Path) -> tuple[str, list[Goal]]:
    rows, goals = [], []
    for job in downscales(folder):
        speed = ratio(job.times, ["libvips"], "ours")
        times = [cell(job.times[name]) for name in ["ours", "libvips"]]
        rows.append([job.name, *times, f"{speed:.2f}", f"{job.megabytes:.0f}"])
        if job.speed_goal:
            goals.append(Goal(f"{job.name}: speed over libvips", speed, job.speed_goal))
        if job.memory_goal:
            goals.append(Goal(f"{job.name}: peak megabytes", job.megabytes, job.memory_goal, True))
    head = ["Job", "ours, ms", "libvips, ms", "libvips over ours", "our peak, MB"]
    return table("Thumbnails and huge sources", head, rows), goals


def machine() -> str:
    cpu = dict(re.findall(r"^(model name|cpu family|model|flags)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.M))
    locked = dict(re.findall(r'name = "(.*)"\nversion = "(.*)"', Path(__file__).with_name("Cargo.lock").read_text()))
    peers = [f"{name} {locked[name]}" for name in ["fast_image_resize", "pic-scale", "image"]]
    peers += [f"OpenCV {version('opencv-python-headless')}", f"libvips {version('pyvips-binary')}"]
    small = subprocess.run(["vips", "--version"], check=True, capture_output=True, text=True).stdout.strip()
    vectors = "AVX-512" if HAS_AVX512 else "AVX2" if "avx2" in cpu["flags"] else "no AVX2"
    processor = f"{cpu['model name']} (family {cpu['cpu family']}, model {cpu['model']}, {vectors})"
    return f"\nMeasured on {processor} with two threads.\nPeers: {', '.join(peers)}; the `vips` command is {small}.\n"


def main() -> int:
    parser = argparse.ArgumentParser("examples/bench/run", description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a goal is missed")
    parser.add_argument("--only", metavar="REGEX", help="just print the library cases that match")
    parser.add_argument("--differences", action="store_true", help="print how far each --like is from its library")
    arguments = parser.parse_args()
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        with closing(Arena(Path(folder))) as arena:
            for case in filter(lambda case: re.search(arguments.only or "", str(case)), cases()):
                results[case] = arena.measure(case)
                print(*library_row(case, results[case]), sep=" | ", flush=True)
        if arguments.only:
            return 0
        (shader_table, shader_goals), (command_table, command_goals) = shaders(), commands(Path(folder))
        downscale_rows, downscale_goals = downscale_table(Path(folder))
    goals = library_goals(results) + shader_goals + command_goals + downscale_goals
    command_table += downscale_rows
    goal_table = table("Goals", ["What", "Measured", "Goal", "Result"], [goal.row() for goal in goals])
    head = ["Case, in ms", "ours", *["ours, AVX2"] * HAS_AVX512, *PEERS, "filling", "Fastest peer over ours"]
    library_table = table("The library on the CPU", head, [library_row(*result) for result in results.items()])
    if not arguments.check:
        tables = machine() + goal_table + library_table + shader_table + command_table
        PAGE.write_text(PAGE.read_text().partition(MARKER)[0] + MARKER + tables)
    met = sum(goal.is_met for goal in goals)
    print(shader_table, command_table, goal_table, f"{met} of {len(goals)} goals met", sep="\n")
    return int(arguments.check and met < len(goals))


if __name__ == "__main__":
    sys.exit(main())
