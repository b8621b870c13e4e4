"""Time a baseline and our code in turn."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sleepnet import backends
from sleepnet.datasets.cohort import cohort

Work = Callable[[], Any]
Contest = tuple[Work, Work, int]  # the baseline, ours, and how many steps each call takes


def seconds(work: Work) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def race(contest: Contest, rounds: int) -> tuple[list[float], list[float]]:
    """Seconds for each step of the baseline and of ours, after one round of warming up."""
    baseline, ours, steps = contest
    times = [(seconds(baseline) / steps, seconds(ours) / steps) for _ in range(rounds + 1)][1:]
    return [pair[0] for pair in times], [pair[1] for pair in times]


def race_of_steps(
    contest: str, nights: Path, factor: int, steps: int, **more: Any
) -> tuple[list[float], list[float]]:
    """For a worker, which imports the contests only once it has chosen its backend."""
    from benchmarks import contests

    with backends.training(allow_tf32=False):
        return race(getattr(contests, contest)(cohort(nights), steps=factor * steps, **more), 3)


def spread(values: list[float], scale: float, digits: int) -> str:
    low, middle, high = (f"{scale * f(values):.{digits}f}" for f in (min, statistics.median, max))
    return f"{middle} ({low}–{high})"
