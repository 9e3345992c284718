"""Draws every job's speed over its fastest peer, as a dot on a logarithmic scale."""

import math
import statistics

from results import Job

LEFT, WIDTH, TOP, ROW = 200, 540, 62, 34
TICKS = [0.25, 0.5, 1, 2, 4, 8, 16]


def position(speed: float) -> float:
    return round(LEFT + WIDTH * math.log(speed / TICKS[0]) / math.log(TICKS[-1] / TICKS[0]), 1)


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'


def draw(kinds: dict[str, list[Job]]) -> str:
    bottom, right = TOP + ROW * len(kinds), LEFT + WIDTH + 30
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {right} {bottom + 34}" font-family="sans-serif" font-size="14">',  # noqa: E501
        '<rect width="100%" height="100%" fill="white"/>',
        text(12, 24, "Speed over the fastest peer. A dot is a job, and a bar is the geometric mean.", "start"),
        text(position(1) - 8, TOP - 8, "slower", "end"),
        text(position(1) + 8, TOP - 8, "faster", "start"),
    ]
    for tick in TICKS:
        parts.append(f'<path d="M{position(tick)} {TOP}V{bottom}" stroke="{"#333" if tick == 1 else "#ddd"}"/>')
        parts.append(text(position(tick), bottom + 20, f"{tick:g}×"))
    for row, (kind, jobs) in enumerate(kinds.items()):
        y, speeds = TOP + ROW * (row + 0.5), [job.speed() for job in jobs]
        parts.append(text(12, y + 5, kind, "start"))
        for index, speed in enumerate(speeds):
            # Dots of a long row are spread out, so that they hide each other less.
            height, colour = y + (index % 5 - 2) * 4 * (len(jobs) > 6), "#1769aa" if speed >= 1 else "#c4510a"
            parts.append(f'<circle cx="{position(speed)}" cy="{height}" r="3.5" fill="{colour}" opacity=".7"/>')
        mean = position(statistics.geometric_mean(speeds))
        parts.append(f'<path d="M{mean} {y - 13}v26" stroke="black" stroke-width="2.5"/>')
    return "\n".join([*parts, "</svg>\n"])
