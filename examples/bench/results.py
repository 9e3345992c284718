"""What a run has measured, and the goals that `--check` holds it to."""

import statistics
from dataclasses import dataclass, field

# Milliseconds, by contestant. Ours have names that start with "ours".
Times = dict[str, list[float]]
PEERS = "OpenCV Pillow fast_image_resize pic-scale libvips image GDAL libheif libavif SciPy".split()


def ratio(times: Times, over: list[str], under: str = "ours") -> float:
    """The fastest of `over` that ran, divided by `under`."""
    return min(statistics.median(times[name]) for name in over if name in times) / statistics.median(times[under])


@dataclass
class Job:
    kind: str
    name: str
    times: Times
    # Our peak, for a job of the command.
    megabytes: float | None = None

    @property
    def peers(self) -> list[str]:
        return [name for name in PEERS if name in self.times]

    def speed(self, ours: str = "ours") -> float:
        """How many times as fast as the fastest peer."""
        return ratio(self.times, PEERS, ours)


@dataclass
class VideoJob:
    name: str
    times: Times
    # How far the result lies from zscale's: the PSNR of luma and of chroma, and the most levels.
    decibels: list[float]
    levels: float


@dataclass
class Goal:
    what: str
    value: float
    limit: float
    is_ceiling: bool = False

    @property
    def is_met(self) -> bool:
        return self.value <= self.limit if self.is_ceiling else self.value >= self.limit

    def __str__(self) -> str:
        bound = "at most" if self.is_ceiling else "at least"
        return f"{'met   ' if self.is_met else 'MISSED'} {self.what}: {self.value:.2f}, {bound} {self.limit:g}"


@dataclass
class Results:
    jobs: list[Job] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    # Of each job on a device: commands, megabytes of scratch, and traffic over the least.
    costs: dict[str, list[float]] = field(default_factory=dict)
    # Millions of source samples a second that the network doubles, and the time with antiringing over that without.
    doubling: dict[str, float] = field(default_factory=dict)
    antiringing: dict[str, float] = field(default_factory=dict)
    adapter: str = ""
    adapter_times: Times = field(default_factory=dict)
    # How a huge upscale feeds its device.
    feeding: dict[str, float] = field(default_factory=dict)
    ffmpeg: str = ""
    video: list[VideoJob] = field(default_factory=list)
    pyramids: list[Job] = field(default_factory=list)
    browser: list[Job] = field(default_factory=list)

    def add(self, job: Job, speed_goal: float | None = None, memory_goal: float | None = None) -> None:
        self.jobs.append(job)
        medians = ", ".join(f"{name} {statistics.median(times):.3g}" for name, times in job.times.items())
        print(f"{job.name}: {medians}", f"({job.speed():.2f}×)" if job.peers else "", flush=True)
        if speed_goal:
            self.at_least(f"{job.name}, speed over {job.peers[0]}", job.speed(), speed_goal)
        if memory_goal and job.megabytes:
            self.at_most(f"{job.name}, peak megabytes", job.megabytes, memory_goal)

    def at_least(self, what: str, value: float, limit: float) -> None:
        self.goals.append(Goal(what, value, limit))

    def at_most(self, what: str, value: float, limit: float) -> None:
        self.goals.append(Goal(what, value, limit, True))

    def kinds(self) -> dict[str, list[Job]]:
        """The jobs that have a peer."""
        compared = [job for job in self.jobs if job.peers]
        return {job.kind: [it for it in compared if it.kind == job.kind] for job in compared}
