"""A 1080p frame to a 720p one: our time beside FFmpeg's swscale, and our distance from its zscale."""

import subprocess
import time
from pathlib import Path

import numpy as np

from library import BINARIES, scene
from results import Results, Times, VideoJob, ratio

FRAMES = 200
ROUNDS = 5
LUMA_SAMPLES = 1280 * 720
CODING = "matrix=709:range=limited:chromal=left"
# With two matrices that differ, swscale would go through RGB.
MATRICES = "in_color_matrix=bt709:out_color_matrix=bt709"
# Each method and its `a`, as swscale and zscale name the same kernel.
KERNELS = {
    "bilinear": (-0.5, "bilinear", "bilinear"),
    "bicubic": (-0.6, "bicubic", "bicubic:param_a=0:param_b=0.6"),
    "lanczos3": (-0.5, "lanczos", "lanczos:param_a=3"),
}
# The source's format, the result's, and the planar one that zscale makes in its place.
FORMATS = {
    "NV12": ("nv12", "nv12", "yuv420p"),
    "P010": ("p010le", "p010le", "yuv420p10le"),
    "RGB to NV12": ("rgb24", "nv12", "yuv420p"),
}
JOBS = [
    ("NV12", "bilinear"),
    ("NV12", "bicubic"),
    ("NV12", "lanczos3"),
    ("P010", "bicubic"),
    ("RGB to NV12", "bicubic"),
]


def ffmpeg(source: Path, filters: str, output: Path | None = None) -> float:
    """Filters a raw frame, whose format is its file's name, and returns the milliseconds that it took."""
    words = ["ffmpeg", "-v", "error", "-y", "-filter_threads", "2", "-f", "rawvideo", "-s", "1920x1080"]
    words += ["-pix_fmt", source.name, "-i", str(source), "-vf", filters]
    started = time.perf_counter()
    subprocess.run(words + (["-f", "rawvideo", str(output)] if output else ["-f", "null", "-"]), check=True)
    return 1e3 * (time.perf_counter() - started)


def levels(path: Path, pixel_format: str) -> np.ndarray:
    return np.fromfile(path, np.uint16) / 64 if pixel_format == "p010le" else np.fromfile(path, np.uint8) / 1


def measure(results: Results, folder: Path) -> None:
    (scene(1920, 1080)[..., :3] * 255).round().astype(np.uint8).tofile(folder / "rgb24")
    for source, _, planar in FORMATS["NV12"], FORMATS["P010"]:
        ffmpeg(folder / "rgb24", f"format=gbrp,zscale={CODING},format={planar},format={source}", folder / source)
    results.ffmpeg = subprocess.check_output(["ffmpeg", "-version"], text=True).split()[2].partition("-")[0]
    for name, method in JOBS:
        (source, result, planar), (cubic_a, flags, kernel) = FORMATS[name], KERNELS[method]
        ours: list[str | Path] = [
            BINARIES / "resample-bench",
            "video",
            source,
            method,
            str(cubic_a),
            folder / source,
            folder / "ours",
        ]
        repeat, scale = f"loop={FRAMES - 1}:1", f"scale=1280:720:flags={flags}:{MATRICES},format={result}"
        times: Times = {"ours": [], "swscale": []}
        for _ in range(ROUNDS):
            times["ours"].append(float(subprocess.check_output(ours)))
            overhead = ffmpeg(folder / source, repeat)
            times["swscale"].append((ffmpeg(folder / source, f"{repeat},{scale}") - overhead) / FRAMES)
        start = "format=gbrp,zscale=" if source == "rgb24" else f"format={planar},zscale=min=709:rin=limited:cin=left:"
        exact = f"{start}w=1280:h=720:{CODING}:filter={kernel},format={planar},format={result}"
        ffmpeg(folder / source, exact, folder / "theirs")
        errors = levels(folder / "ours", result) - levels(folder / "theirs", result)
        highest = 1023 if result == "p010le" else 255
        decibels = [10 * np.log10(highest**2 / np.mean(it**2)) for it in np.split(errors, [LUMA_SAMPLES])]
        job = VideoJob(f"{name}, {method}", times, decibels, np.abs(errors).max())
        results.video.append(job)
        print(job, flush=True)
        if name == "NV12":
            results.at_least(f"{job.name}, 1080p to 720p, speed over swscale", ratio(times, ["swscale"]), 1)
