"""Makes the files beside it, in formats that the project does not write, with the reference encoders.

It needs imagecodecs, pillow-heif, libavif's `avifenc` and libjxl's `cjxl`. `tests/command` knows what each file shows.
"""

import io
import subprocess
import tempfile
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
from PIL import Image

HERE = Path(__file__).parent
Y, X = np.indices((96, 128))
RGBA = np.dstack([2 * X, 2 * Y, 200 + 0 * X, 255 - X]).astype("uint8")
# A ramp of ten bits.
DEEP = np.dstack([8 * X] * 3).astype("uint16")
TURNED = Image.Exif()
TURNED[0x0112] = 6


def heic(name: str, mode: str, pixels: np.ndarray, **options: object) -> None:
    pillow_heif.from_bytes(mode, pixels.shape[1::-1], pixels.tobytes()).save(HERE / name, **{"quality": 80, **options})


def avif(name: str, pixels: np.ndarray, *flags: str) -> None:
    with tempfile.NamedTemporaryFile(suffix=".png") as source:
        Image.fromarray(pixels).save(source)
        subprocess.run(["avifenc", "--min", "4", "--max", "8", *flags, source.name, HERE / name], check=True)


def jxl(name: str, suffix: str, frames: list[np.ndarray], *flags: str) -> None:
    with tempfile.NamedTemporaryFile(suffix=suffix) as source:
        first, *rest = (Image.fromarray(frame).convert("RGB") for frame in frames)
        first.save(source, save_all=bool(rest), append_images=rest, duration=40)
        subprocess.run(["cjxl", "-d", "0", *flags, source.name, HERE / name], check=True)


heic("alpha.heic", "RGBA", RGBA)
heic("grid.heic", "RGB", RGBA[..., :3], tile_size=64)
heic("deep.heic", "RGB;16", DEEP << 6, quality=95)
heic("turned.heic", "RGB", RGBA[..., :3], exif=TURNED.tobytes())
# Enough pixels for two threads. Its sharp rings make the encoder choose sample offsets of every kind.
RADII = np.hypot(*(np.indices((600, 900)) - 300))
heic(
    "offsets.heic",
    "RGB",
    np.dstack([RADII // step % 2 * 150 + 50 for step in (23, 46, 92)]).astype("uint8"),
    quality=25,
)
avif("alpha.avif", RGBA)
avif("grid.avif", RGBA, "--grid", "2x1", "--yuv", "420")
avif("turned.avif", RGBA[..., :3], "--irot", "3")
avif("p3.avif", RGBA[..., :3], "--cicp", "12/13/6")
avif("pq.avif", RGBA[..., :3], "--cicp", "9/16/9", "--depth", "12")
(HERE / "deep.avif").write_bytes(imagecodecs.avif_encode(DEEP, 95, bitspersample=10))
for name, matrix in ("ycgco.avif", 8), ("derived-matrix.avif", 12):
    coded = imagecodecs.avif_encode(RGBA[..., :3], 95, pixelformat="yuv444", primaries=9, matrix=matrix)
    (HERE / name).write_bytes(coded)
jxl("p3.jxl", ".ppm", [RGBA[:8, :8, :3]], "-x", "color_space=RGB_D65_DCI_Rel_SRG")
with tempfile.NamedTemporaryFile() as profile:
    # Adobe RGB's primaries, and a curve that JPEG XL has no name for.
    primaries, curve = [0.64, 0.33, 0.21, 0.71, 0.15, 0.06], np.linspace(0, 1, 16, dtype="float32") ** 2
    profile.write(
        imagecodecs.cms_profile("rgb", whitepoint=[0.3127, 0.329], primaries=primaries, transferfunction=curve)
    )
    profile.flush()
    green = np.full((8, 8, 3), (60, 230, 60), "uint8")
    jxl("profiled.jxl", ".ppm", [green], "-d", "0.1", "-x", f"icc_pathname={profile.name}")
# Each frame changes one pixel of the one before.
jxl("long.jxl", ".png", [255 * (np.arange(256 * 256).reshape(256, 256) == at).astype("uint8") for at in range(300)])
(HERE / "alpha.jxl").write_bytes(imagecodecs.jpegxl_encode(RGBA, lossless=True))
(HERE / "deep.jxl").write_bytes(imagecodecs.jpegxl_encode(DEEP, lossless=True, bitspersample=10))
(HERE / "frames.jxl").write_bytes(imagecodecs.jpegxl_encode(np.stack([RGBA, 255 - RGBA]), lossless=True))
jpeg = io.BytesIO()
Image.fromarray(RGBA[..., :3]).save(jpeg, "jpeg", quality=92, exif=TURNED)
(HERE / "turned.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(jpeg.getvalue()))
