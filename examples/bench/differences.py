"""Prints the largest differences between the command and the libraries that it can imitate."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import tifffile
from PIL import Image
from scipy.interpolate import RectBivariateSpline

from command import RESAMPLE
from worker import Array

Size = tuple[int, int]
SOURCE = (97, 61)
SIZES = [(388, 244), (131, 89), (53, 29), (17, 11)]


def opencv(flag: int, source: Array, size: Size) -> Array:
    return np.asarray(cv2.resize(source, size, interpolation=flag))


def pillow(name: str, source: Array, size: Size) -> Array:
    return np.asarray(Image.fromarray(source).resize(size, Image.Resampling[name]))


def pytorch(mode: str, source: Array, size: Size) -> Array | None:
    import torch

    if mode == "area" and source.dtype == np.uint8:
        return None
    return np.asarray(
        torch.nn.functional.interpolate(torch.from_numpy(source)[None, None], size[::-1], mode=mode)[0, 0]
    )


def scipy(source: Array, size: Size) -> Array | None:
    rows, columns = (np.arange(side) for side in source.shape)
    spline = RectBivariateSpline(rows, columns, source)
    result: Array = spline(np.linspace(0, rows[-1], size[1]), np.linspace(0, columns[-1], size[0]))
    return None if source.dtype == np.uint8 else result


def calls() -> Iterator[tuple[str, str, Callable[[Array, Size], Array | None]]]:
    names = ["NEAREST", "LINEAR", "CUBIC", "LANCZOS4", "AREA"]
    for name, method in zip(names, ["nearest", "bilinear", "bicubic", "lanczos4", "area"], strict=True):
        yield f"INTER_{name}", f"--like opencv --method {method}", partial(opencv, getattr(cv2, f"INTER_{name}"))
    names = ["NEAREST", "BILINEAR", "BICUBIC", "LANCZOS", "BOX"]
    for name, method in zip(names, ["nearest", "bilinear", "bicubic", "lanczos3", "area"], strict=True):
        yield name, f"--like pillow --method {method}", partial(pillow, name)
    yield "RectBivariateSpline", "--method spline --grid align-corners", scipy
    for mode in ["nearest", "bilinear", "bicubic", "area"]:
        yield f'mode="{mode}"', f"--like pytorch --method {mode}", partial(pytorch, mode)


def difference(path: Path, source: Array, flags: str, theirs: Callable[[Array, Size], Array | None]) -> str:
    tifffile.imwrite(path, source)
    largest = 0.0
    for size in SIZES:
        if (expected := theirs(source, size)) is None:
            return ""
        output = path.with_name("out.tif")
        words = f"--size {size[0]}x{size[1]} --compression none {flags}".split()
        subprocess.run([RESAMPLE, "resize", str(path), "-o", str(output), *words], check=True)
        largest = max(largest, np.abs(tifffile.imread(output).astype(float) - expected).max())
    return f"{largest:.2g}"


def main() -> None:
    noise = np.random.default_rng(1).random(SOURCE[::-1], np.float32)
    sources: list[Array] = [noise, (noise * 256).astype(np.uint8)]
    with tempfile.TemporaryDirectory() as folder:
        for call, flags, theirs in calls():
            try:
                cells = [difference(Path(folder) / "in.tif", source, flags, theirs) for source in sources]
            except ModuleNotFoundError as missing:
                cells = [str(missing)]
            print("", f"`{call}`", f"`{flags}`", *cells, "", sep=" | ")


if __name__ == "__main__":
    main()
