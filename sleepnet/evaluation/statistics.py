"""The sleep statistics of a clinical report. `docs/statistics.md` defines each."""

from itertools import product
from typing import Any

import numpy as np

from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import known, time_of_day
from sleepnet.stages import N2, N3, REM, STAGES, UNSCORED, W

# Feinberg and Floyd's (1979) least minutes of a cycle's NREM sleep, and of its REM sleep.
_NREM_PERIOD, _REM_PERIOD = 15, 5


def sleep_statistics(stages: np.ndarray, epoch_seconds: float) -> dict[str, float | None]:
    """For the epochs from lights off to lights on. None marks what is undefined."""
    minutes, asleep = epoch_seconds / 60, np.flatnonzero(stages > W)
    total = len(asleep) * minutes
    first, stop = (asleep[0], asleep[-1] + 1) if len(asleep) else (0, 0)
    period, cycles = stages[first:stop], _cycles(stages, epoch_seconds)

    def if_asleep(value: float, per: float = 1) -> float | None:
        return value / per if len(asleep) else None

    def latency(stage: int) -> float | None:
        return np.argmax(period == stage) * minutes if stage in period else None

    def to_unbroken_sleep(least_minutes: int) -> float | None:
        more = round(60 * least_minutes / epoch_seconds) - 1
        starts = asleep[:-more][asleep[more:] - asleep[:-more] == more]
        return starts[0] * minutes if len(starts) else None

    values = {
        "time_in_bed_min": len(stages) * minutes,
        "total_sleep_time_min": total,
        "sleep_efficiency_pct": 100 * len(asleep) / len(stages) if len(stages) else None,
        "sleep_latency_min": if_asleep(first * minutes),
        "rem_latency_min": latency(REM),
        "wake_after_sleep_onset_min": if_asleep((period == W).sum() * minutes),
        "final_wake_min": if_asleep((stages[stop:] == W).sum() * minutes),
        "unscored_min": (stages == UNSCORED).sum() * minutes,
    }
    for stage, name in enumerate(STAGES):
        values[f"{name}_min"] = (count := (stages == stage).sum()) * minutes
        if stage != W:
            values[f"{name}_pct"] = if_asleep(100 * count, len(asleep))
    values |= {
        "sleep_period_min": len(period) * minutes,
        "sleep_maintenance_efficiency_pct": if_asleep(100 * len(asleep), len(period)),
        "wake_after_sleep_onset_to_lights_on_min": if_asleep((stages[first:] == W).sum() * minutes),
        "N2_latency_min": latency(N2),
        "N3_latency_min": latency(N3),
        "persistent_sleep_latency_min": to_unbroken_sleep(10),
        "five_minute_sleep_latency_min": to_unbroken_sleep(5),
        "awakenings": if_asleep(_wakings(period[period != UNSCORED])),
        "fragmentation_index_per_h": if_asleep(60 * _wakings(stages), total),
        "sleep_cycles": len(cycles),
        "mean_cycle_min": sum(cycles) * minutes / len(cycles) if cycles else None,
    }
    for (before, source), (after, target) in product(enumerate(STAGES), repeat=2):
        moves = (stages[:-1] == before) & (stages[1:] == after)
        values[f"transitions_{source}_{target}"] = moves.sum()
    return {name: None if value is None else float(value) for name, value in values.items()}


def _wakings(stages: np.ndarray) -> int:
    return int(np.sum((stages[:-1] > W) & (stages[1:] == W)))


def _cycles(stages: np.ndarray, epoch_seconds: float) -> list[int]:
    """The epochs of each complete cycle, from its first NREM sleep to its last REM sleep."""
    is_nrem, dreaming = (stages > W) & (stages != REM), np.flatnonzero(stages == REM)
    nrem_seconds = np.cumsum(is_nrem) * epoch_seconds
    breaks = np.flatnonzero(np.diff(nrem_seconds[dreaming]) >= 60 * _NREM_PERIOD) + 1
    lengths, end = list[int](), 0
    for period in filter(len, np.split(dreaming, breaks)):
        is_long = not lengths or len(period) * epoch_seconds >= 60 * _REM_PERIOD
        if is_long and nrem_seconds[period[0]] >= 60 * _NREM_PERIOD:
            lengths.append(period[-1] + 1 - end - int(is_nrem[end:].argmax()))
            end = period[-1] + 1
    return lengths


def statistics_of(series: StageSeries, off: float, on: float) -> dict[str, Any]:
    """Between two times, in seconds from the recording's start, with the clock times of sleep."""
    middles = series.onsets + series.epoch_seconds / 2
    is_in_bed = (middles >= off) & (middles < on)
    asleep, start = np.flatnonzero(is_in_bed & (series.stages > W)), known(series.clock)
    onset = waking = None
    if start and len(asleep):
        ends = (start.later(epoch * series.epoch_seconds) for epoch in (asleep[0], asleep[-1] + 1))
        onset, waking = (time_of_day(end.seconds) for end in ends)
    times = {"sleep_onset_time": onset, "final_waking_time": waking}
    return {**sleep_statistics(series.stages[is_in_bed], series.epoch_seconds), **times}
