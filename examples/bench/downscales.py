"""Thumbnails, batches and huge sources: the whole command beside libvips."""

from functools import partial
from pathlib import Path
from typing import Any

import pyvips

from command import against
from library import scene
from results import Job, Results

PHOTOS: dict[str, dict[str, Any]] = {
    "jpg": {"Q": 88},
    "png": {"compression": 3},
    "tif": {"compression": "deflate", "predictor": "horizontal"},
}
HUGE: dict[str, tuple[str, dict[str, Any]]] = {
    "PNG": ("png", {"compression": 1}),
    "TIFF in strips": ("tif", {"compression": "deflate", "level": 1}),
    "TIFF in JPEG tiles": ("tif", {"compression": "jpeg", "tile": True, "tile_width": 256, "tile_height": 256}),
}


def photo(width: int, height: int) -> Any:
    """A scene, repeated to any size."""
    tile = pyvips.Image.new_from_array((scene(3000, 2000)[..., :3] * 255).astype("uint8"), interpretation="srgb")
    return tile.replicate(width // 3000 + 1, height // 2000 + 1).crop(0, 0, width, height)


def thumbnails(sources: list[Path], side: int, output: Path) -> None:
    for source in sources:
        pyvips.Image.thumbnail(str(source), side, size="down").write_to_file(str(output))


def tenth(source: Path, output: Path, region: tuple[int, ...] = ()) -> None:
    image = pyvips.Image.new_from_file(str(source), access="random" if region else "sequential")
    image = image.resize(0.1, kernel="cubic")
    (image.crop(*region) if region else image).write_to_file(str(output))


def measure(results: Results, folder: Path) -> None:
    pyvips.cache_set_max(0)
    pyvips.concurrency_set(2)
    output = folder / "out.png"
    for suffix, options in PHOTOS.items():
        source = folder / f"photo.{suffix}"
        photo(3000, 2000).resize(2, kernel="cubic").write_to_file(str(source), **options)
        words: list[object] = ["thumbnail", source, "-o", output, "--size", 400]
        measured = against("libvips", 7, words, partial(thumbnails, [source], 400, output), output)
        results.add(Job("Thumbnails", f"24 MP .{suffix} to 400", *measured), speed_goal=1.3)

    sources, batch = [folder / f"{index}.jpg" for index in range(8)], folder / "batch"
    batch.mkdir()
    for source in sources:
        source.hardlink_to(folder / "photo.jpg")
    words = ["thumbnail", *sources, "-o", batch, "--size", 1024, "--quality", 75]
    measured = against("libvips", 3, words, partial(thumbnails, sources, 1024, batch / "theirs.jpg"), batch)
    results.add(Job("A batch of thumbnails", "Eight 24 MP JPEGs to 1,024", *measured), speed_goal=1.8)

    for name, (suffix, options) in (HUGE | {"JPEG": ("jpg", {"Q": 85})}).items():
        source, output = folder / f"huge.{suffix}", folder / "out.tif"
        photo(20000, 15000).write_to_file(str(source), **options)
        words = ["resize", source, "-o", output, "--scale", 0.1, "--compression", "none"]
        measured = against("libvips", 3, words, partial(tenth, source, output), output)
        if name == "JPEG":
            results.add(Job("Huge sources", "300 MP JPEG to a tenth", *measured), memory_goal=20000 * 15000 * 3 / 2**20)
            words = ["thumbnail", source, "-o", output, "--size", 1000, "--compression", "none"]
            measured = against("libvips", 3, words, partial(thumbnails, [source], 1000, output), output)
            results.add(Job("Huge sources", "300 MP JPEG, thumbnail of 1,000", *measured), memory_goal=160)
        else:
            results.add(Job("Huge sources", f"300 MP {name} to a tenth", *measured), speed_goal=1, memory_goal=96)
        if "tile" in options:
            region = partial(tenth, source, output, (1800, 1300, 100, 100))
            measured = against("libvips", 7, [*words, "--region", "1800,1300,100,100"], region, output)
            results.add(Job("Huge sources", "100x100 of a tenth of that tiled TIFF", *measured))
        source.unlink()
