"""Counts the instructions of a resize for 64-bit ARM, from QEMU's log of the blocks that it translates and runs."""

import subprocess
import sys

CONTESTANTS = ["ours", "ours-portable", "fast_image_resize"]
SHAPES = [(320, 240, 1280, 960), (640, 480, 832, 624), (1280, 960, 896, 672), (1280, 960, 256, 192)]


def count(binary: str, *words: object) -> int:
    qemu = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", "-d", "in_asm,exec,nochain", "-D", "/dev/stdout"]
    lengths: dict[bytes, int] = {}
    total = translated = 0
    with subprocess.Popen([*qemu, binary, "repeat", *map(str, words)], stdout=subprocess.PIPE) as process:
        assert process.stdout
        for line in process.stdout:
            if line.startswith(b"Trace"):
                block = line.split()[2]
                if translated:
                    lengths[block], translated = translated, 0
                total += lengths[block]
            elif line.startswith(b"0x"):
                translated += 1
    assert process.returncode == 0
    return total


def main() -> None:
    print(f"| Bicubic, instructions for each output pixel | {' | '.join(CONTESTANTS)} |")
    for channels, pixel in (3, "RGB"), (4, "RGBA"):
        for shape in SHAPES:
            numbers = ",".join(map(str, [channels, 1, 0, 0, 1, *shape]))
            # Starting the process costs the same in both runs.
            runs = [[count(sys.argv[1], name, "bicubic", numbers, times) for times in (1, 2)] for name in CONTESTANTS]
            cells = " | ".join(f"{(twice - once) / shape[2] / shape[3]:.1f}" for once, twice in runs)
            print("| {}x{} to {}x{},".format(*shape), pixel, "|", cells, "|", flush=True)


if __name__ == "__main__":
    main()
