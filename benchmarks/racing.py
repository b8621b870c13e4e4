"""Time a baseline and our code in turn."""

import statistics
import time
from collections.abc import Callable
from typing import Any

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


def spread(values: list[float], scale: float, digits: int) -> str:
    low, middle, high = (f"{scale * f(values):.{digits}f}" for f in (min, statistics.median, max))
    return f"{middle} ({low}–{high})"
