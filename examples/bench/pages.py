"""Writes a run's results into the manual."""

import csv
import re
import statistics
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import pillow_heif
import rasterio
from PIL import features

import chart
from library import HAS_AVX512
from results import PEERS, Job, Results, VideoJob, ratio

DOCS = Path("docs")
MARKER = "<!-- The benchmark writes everything below this line. -->\n"


def milliseconds(times: list[float]) -> str:
    median = statistics.median(times)
    return f"{median:.0f}" if median >= 100 else f"{median:.3g}"


def spread(times: list[float]) -> str:
    """Half the interquartile range, in percent."""
    if len(times) < 3:
        return ""
    low, middle, high = statistics.quantiles(times, n=4, method="inclusive")
    return f"{50 * (high - low) / middle:.0f}"


def times_as_fast(speed: float) -> str:
    return f"{speed:.2f}×" if speed < 1 else f"{speed:.1f}×" if speed < 10 else f"{speed:.0f}×"


def mean(speeds: Iterable[float]) -> str:
    return times_as_fast(statistics.geometric_mean(speeds))


def table(title: str, head: list[str], rows: Iterable[list[str]]) -> str:
    return f"\n## {title}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])


def processor() -> str:
    cpu = dict(re.findall(r"^(model name|cpu family|model|flags)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.M))
    vectors = "AVX-512" if HAS_AVX512 else "AVX2" if "avx2" in cpu["flags"] else "no AVX2"
    return (
        f"\nThe processor is an {cpu['model name']} (family {cpu['cpu family']}, model {cpu['model']}) with {vectors}."
    )


def machine() -> str:
    locked = dict(re.findall(r'name = "(.*)"\nversion = "(.*)"', Path(__file__).with_name("Cargo.lock").read_text()))
    peers = {"OpenCV": version("opencv-python-headless"), "Pillow": version("pillow"), "SciPy": version("scipy")}
    peers |= {name: locked[name] for name in ["fast_image_resize", "pic-scale", "image"]}
    peers |= {"libvips": version("pyvips-binary"), "GDAL": rasterio.__gdal_version__}
    peers |= {"libheif": pillow_heif.libheif_version(), "libavif": features.version("avif") or "unknown"}
    names = ", ".join(f"{name} {number}" for name, number in peers.items())
    return f"{processor()} The peers are\n{names}.\n"


def kind_row(kind: str, jobs: list[Job]) -> list[str]:
    ends = [
        f"{times_as_fast(job.speed())} ({job.name})" for job in (min(jobs, key=Job.speed), max(jobs, key=Job.speed))
    ]
    portable = mean(job.speed("ours-portable") for job in jobs) if "ours-portable" in jobs[0].times else ""
    return [kind, str(len(jobs)), mean(map(Job.speed, jobs)), *ends, portable]


def peer_row(peer: str, jobs: list[Job]) -> list[str]:
    speeds = [ratio(job.times, [peer]) for job in jobs]
    portable = mean(ratio(job.times, [peer], "ours-portable") for job in jobs)
    return [peer, str(len(jobs)), mean(speeds), times_as_fast(min(speeds)), times_as_fast(max(speeds)), portable]


def file_row(job: Job) -> list[str]:
    times = [milliseconds(job.times[name]) for name in ["ours", *job.peers]]
    return [job.name, *times, times_as_fast(job.speed()), f"{job.megabytes:.0f}"]


def rewrite(name: str, *parts: str) -> None:
    page = DOCS / name
    page.write_text(page.read_text().partition(MARKER)[0] + MARKER + "".join(parts))


def write_neural(results: Results) -> None:
    rates = results.doubling
    names = {"ours": "Ours", "ONNX Runtime": f"ONNX Runtime {version('onnxruntime')}", "peak": "The processor's peak"}
    rewrite(
        "neural.md",
        processor() + "\n",
        table(
            "Speed of a doubling",
            ["1080p, 8-bit RGB, on two threads", "Million source samples a second", "Ours over it"],
            ([label, f"{rates[name]:.2f}", f"{rates['ours'] / rates[name]:.2f}"] for name, label in names.items()),
        ),
        table(
            "Cost of antiringing",
            ["Upscale in memory", "Time over that without"],
            ([name, f"{cost:.2f}"] for name, cost in results.antiringing.items()),
        ),
    )


def write_gpu(results: Results) -> None:
    feeding = {
        "submissions": "Submissions",
        "overlapping": "Those that read one tile back as they compute the next",
        "invocations": "Fewest invocations in a dispatch",
        "megabytes": "Peak host memory with the adapter below, MB",
        "milliseconds": "Time for one submission on that adapter, ms",
    }
    rewrite(
        "gpu-costs.md",
        table(
            "Commands, scratch and traffic",
            ["`Recorder`, RGBA8, bicubic unless named", "Commands", "Scratch, MB", "Traffic over the least"],
            ([name, f"{cost[0]:.0f}", f"{cost[1]:.2f}", f"{cost[2]:.2f}"] for name, cost in results.costs.items()),
        ),
        table(
            "A huge upscale from the host",
            ["24 MP of RGB at 8×, bicubic, streamed in bands of 16 rows", "Count"],
            ([label, f"{results.feeding[name]:,.0f}"] for name, label in feeding.items()),
        ),
        table(
            "Times on one adapter",
            [f"On {results.adapter}", "ms"],
            ([label, milliseconds(times)] for label, times in results.adapter_times.items()),
        ),
    )


def video_row(job: VideoJob) -> list[str]:
    times, speed = map(milliseconds, job.times.values()), times_as_fast(ratio(job.times, ["swscale"]))
    return [job.name, *times, speed, *(f"{decibels:.0f}" for decibels in job.decibels), f"{job.levels:.0f}"]


def write_video(results: Results) -> None:
    head = ["1080p to 720p", "Ours, ms", "swscale, ms", "Speed", "Luma, dB", "Chroma, dB", "Most levels"]
    peer = f"{processor()} FFmpeg is {results.ffmpeg}.\n"
    rewrite("video.md", peer, table("Speed, and distance from zscale", head, map(video_row, results.video)))


def write_pyramids(results: Results) -> None:
    head = ["Job", "Ours, ms", "libvips, ms", "Speed", "Our peak, MB"]
    peer = f"{processor()} libvips is {version('pyvips-binary')}.\n"
    rewrite("pyramids.md", peer, table("Speed and memory", head, map(file_row, results.pyramids)))


def write_browser(results: Results) -> None:
    def row(job: Job) -> list[str]:
        return [
            job.name,
            *map(milliseconds, job.times.values()),
            times_as_fast(ratio(job.times, ["portable"], "simd128")),
        ]

    head = ["Bicubic in Chromium, on one thread", "`simd128`, ms", "`portable`, ms", "Speed"]
    rewrite("browser.md", processor() + "\n", table("Speed on the CPU", head, map(row, results.browser)))


def write(results: Results) -> None:
    head = ["Jobs", "Geometric mean", "Worst", "Best", "Mean with portable code"]
    library = {peer: [job for job in results.jobs if {peer, "ours-portable"} <= job.times.keys()] for peer in PEERS}
    rewrite(
        "performance.md",
        machine(),
        table("Speed over the fastest peer", ["Kind", *head], (kind_row(*it) for it in results.kinds().items())),
        table(
            "The library's speed over each peer", ["Peer", *head], (peer_row(*it) for it in library.items() if it[1])
        ),
        table(
            "The command beside libvips, libheif, libavif or GDAL",
            ["Job", "Ours, ms", "Theirs, ms", "Speed", "Our peak, MB"],
            (file_row(job) for job in results.jobs if job.megabytes),
        ),
    )
    (DOCS / "images/performance.svg").write_text(chart.draw(results.kinds()))
    with (DOCS / "performance.csv").open("w") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(["job", "contestant", "median in ms", "half the interquartile range in %"])
        for job in results.jobs:
            rows.writerows([job.name, name, milliseconds(times), spread(times)] for name, times in job.times.items())
