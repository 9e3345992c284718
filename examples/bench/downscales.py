"""Thumbnails, batches and huge sources: the whole command beside libvips, libheif and libavif."""

from functools import partial
from pathlib import Path
from typing import Any

import pillow_heif
import pyvips
from PIL import AvifImagePlugin, Image

from command import against
from library import scene
from results import Job, Results

PHOTOS: dict[str, dict[str, Any]] = {
    "jpg": {"Q": 88},
    "png": {"compression": 3},
    "tif": {"compression": "deflate", "predictor": "horizontal"},
}
# Each file's name, how it is made, the peer that decodes it, and the ratio to reach.
PHONE_PHOTOS: dict[str, tuple[str, dict[str, Any], str, float]] = {
    "HEIC in a grid": ("heic", {"quality": 55, "tile_size": 512, "enc_params": {"preset": "fast"}}, "libheif", 1),
    "HEIC in one piece": ("heic", {"quality": 55, "enc_params": {"preset": "fast"}}, "libheif", 1),
    "AVIF": ("avif", {"quality": 70, "speed": 8}, "libavif", 0.5),
}
HUGE: dict[str, tuple[str, dict[str, Any]]] = {
    "PNG": ("png", {"compression": 1}),
    "TIFF in strips": ("tif", {"compression": "deflate", "level": 1}),
    "JPEG": ("jpg", {"Q": 85}),
    "TIFF in JPEG tiles": ("tif", {"compression": "jpeg", "tile": True, "tile_width": 256, "tile_height": 256}),
}


def photo(width: int, height: int) -> Any:
    """A scene, repeated to any size."""
    tile = pyvips.Image.new_from_array((scene(3000, 2000)[..., :3] * 255).astype("uint8"), interpretation="srgb")
    return tile.replicate(width // 3000 + 1, height // 2000 + 1).crop(0, 0, width, height)


def thumbnails(sources: list[Path], side: int, output: Path) -> None:
    for source in sources:
        pyvips.Image.thumbnail(str(source), side, size="down").write_to_file(str(output))


def pillow_thumbnail(source: Path, output: Path) -> None:
    image = Image.open(source)
    image.thumbnail((400, 400), Image.Resampling.LANCZOS)
    image.save(output)


def phone_photos(results: Results, folder: Path) -> None:
    pillow_heif.register_heif_opener(decode_threads=2)
    AvifImagePlugin.DEFAULT_MAX_THREADS = 2
    image, output = Image.fromarray(photo(2016, 1512).resize(2, kernel="cubic").numpy()), folder / "out.png"
    for name, (suffix, options, peer, goal) in PHONE_PHOTOS.items():
        source = folder / f"phone.{suffix}"
        image.save(source, **options)
        words: list[object] = ["thumbnail", source, "-o", output, "--size", 400]
        measured = against(peer, 7, words, partial(pillow_thumbnail, source, output), output)
        results.add(Job("Thumbnails of HEIC and AVIF", f"12 MP {name} to 400", *measured), speed_goal=goal)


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
        results.add(Job("Thumbnails", f"24 MP .{suffix} to 400", *measured), speed_goal=1.3 if suffix == "png" else 1.5)

    phone_photos(results, folder)

    sources, batch = [folder / f"{index}.jpg" for index in range(8)], folder / "batch"
    batch.mkdir()
    for source in sources:
        source.hardlink_to(folder / "photo.jpg")
    words = ["thumbnail", *sources, "-o", batch, "--size", 1024, "--quality", 75]
    measured = against("libvips", 3, words, partial(thumbnails, sources, 1024, batch / "theirs.jpg"), batch)
    results.add(Job("A batch of thumbnails", "Eight 24 MP JPEGs to 1,024", *measured), speed_goal=1.8)

    for name, (suffix, options) in HUGE.items():
        source, output = folder / f"huge.{suffix}", folder / "out.tif"
        photo(20000, 15000).write_to_file(str(source), **options)
        words = ["resize", source, "-o", output, "--scale", 0.1, "--compression", "none"]
        measured = against("libvips", 3, words, partial(tenth, source, output), output)
        goal = 1.3 if name == "PNG" else 1.5
        results.add(Job("Huge sources", f"300 MP {name} to a tenth", *measured), speed_goal=goal, memory_goal=96)
        if "JPEG" in name:
            small = ["thumbnail", source, "-o", output, "--size", 1000, "--compression", "none"]
            measured = against("libvips", 3, small, partial(thumbnails, [source], 1000, output), output)
            results.add(Job("Huge sources", f"300 MP {name}, thumbnail of 1,000", *measured), 1.5, 64)
        if "tile" in options:
            region = partial(tenth, source, output, (1800, 1300, 100, 100))
            measured = against("libvips", 7, [*words, "--region", "1800,1300,100,100"], region, output)
            results.add(Job("Huge sources", "100x100 of a tenth of that tiled TIFF", *measured))
        source.unlink()
