"""A satellite scene with missing data, downscaled by the command and by GDAL."""

from functools import partial
from pathlib import Path

import numpy as np
import rasterio

from command import against
from library import scene
from results import Job, Results

SIDE = 10980


def write_scene(path: Path) -> None:
    """A corner lies outside the satellite's swath, and one sample in a hundred is lost."""
    samples = np.tile((scene(SIDE // 4, SIDE // 4)[..., 0] * 9000 + 1).astype("uint16"), (4, 4))
    samples[np.tri(SIDE, k=-SIDE // 2, dtype=bool)] = 0
    samples.reshape(-1)[np.random.default_rng(1).integers(SIDE**2, size=SIDE**2 // 100)] = 0
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 300_000, 0, -10, 5_000_000)}
    storage = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "zlevel": 1}
    with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, dtype="uint16", nodata=0, **place, **storage) as file:
        file.write(samples, 1)


def gdal(source: Path, output: Path, method: str) -> None:
    with rasterio.Env(GDAL_NUM_THREADS="2"), rasterio.open(source) as file:
        tenth = file.read(1, out_shape=(SIDE // 10, SIDE // 10), resampling=rasterio.enums.Resampling[method])
        place = {"crs": file.crs, "transform": file.transform * rasterio.Affine.scale(10)}
    with rasterio.open(output, "w", "GTiff", *tenth.shape, 1, dtype="uint16", nodata=0, **place) as file:
        file.write(tenth, 1)


def measure(results: Results, folder: Path) -> None:
    source, output = folder / "scene.tif", folder / "out.tif"
    write_scene(source)
    for ours, theirs in ("area", "average"), ("bicubic", "cubic"):
        words = ["resize", source, "-o", output, "--scale", 0.1, "--method", ours, "--compression", "none"]
        measured = against("GDAL", 5, words, partial(gdal, source, output, theirs), output)
        results.add(Job("Maps", f"121 MP scene with no-data to a tenth, {ours}", *measured), 2.5, 200)
    source.unlink()
