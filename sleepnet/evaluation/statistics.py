"""The sleep statistics of a clinical report. `docs/statistics.md` defines each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from sleepnet.evaluation.undefined import MOST_MINUTES_OF_DOUBT, absence, unknowable
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import known, time_of_day
from sleepnet.stages import N2, N3, REM, STAGES, UNSCORED, W

# Feinberg and Floyd's (1979) least minutes of a cycle's NREM sleep, and of its REM sleep.
_NREM_PERIOD, _REM_PERIOD = 15, 5
_EARLY_REM = 15  # minutes after sleep onset


def sleep_statistics(stages: np.ndarray, epoch_seconds: float) -> dict[str, float | None]:
    """For the epochs in bed, taken at face value. None marks what they do not have."""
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


def rows_in_bed(series: StageSeries, period: Period) -> slice:
    """Where no light says otherwise, unscored epochs at the ends are not time in bed."""
    first, stop = np.searchsorted(series.onsets + series.epoch_seconds / 2, period.seconds).tolist()
    if len(scored := first + np.flatnonzero(series.stages[first:stop] != UNSCORED)):
        first = first if period.origins[0] else int(scored[0])
        stop = stop if period.origins[1] else int(scored[-1]) + 1
    return slice(first, stop)


def trimmed(series: StageSeries, period: Period) -> Period:
    """With the times of its first and its last epoch in bed, where no light gives them."""
    rows, first = rows_in_bed(series, period), series.offset or 0.0
    ends = (first + row * series.epoch_seconds for row in (rows.start, rows.stop))
    off, on = (
        own if origin else end
        for own, origin, end in zip(period.seconds, period.origins, ends, strict=True)
    )
    return replace(period, seconds=(off, on))


def ends_of_sleep(series: StageSeries, period: Period) -> dict[str, float | None]:
    """Sleep onset and final waking, in seconds from the first epoch."""
    rows = rows_in_bed(series, period)
    asleep = (rows.start + np.flatnonzero(series.stages[rows] > W)).tolist()
    return {
        "sleep_onset_time": asleep[0] * series.epoch_seconds if asleep else None,
        "final_waking_time": (asleep[-1] + 1) * series.epoch_seconds if asleep else None,
    }


def statistics_of(series: StageSeries, period: Period) -> dict[str, Any]:
    """With the clock times of sleep. `undefined` has the reason for each value that is None."""
    rows, start, seconds = rows_in_bed(series, period), known(series.clock), series.epoch_seconds
    stages = series.stages[rows]
    values: dict[str, Any] = sleep_statistics(stages, seconds)
    for key, at in ends_of_sleep(series, period).items():
        values[key] = time_of_day(start.later(at).seconds) if start and at is not None else None
    reasons = unknowable(stages, seconds, period)
    reasons |= {key: absence(key, stages) for key, value in values.items() if value is None}
    reasons = {key: reasons[key] for key in values if key in reasons}
    return values | dict.fromkeys(reasons) | {"undefined": reasons}


def nap_statistics(periods: Sequence[Mapping[str, Any]]) -> dict[str, float | None]:
    """Those of a multiple sleep latency test. A nap without sleep counts with its whole length."""
    slept = [own for own in periods if own["total_sleep_time_min"]]
    latencies = [
        own["sleep_latency_min" if own["total_sleep_time_min"] else "time_in_bed_min"]
        for own in periods
    ]
    is_unseen = any(
        own["unscored_min"] > MOST_MINUTES_OF_DOUBT and own not in slept for own in periods
    )
    to_rem = [own["rem_latency_min"] for own in slept if own["REM_min"]]
    return {
        "mean_sleep_latency_min": None
        if None in latencies or is_unseen
        else float(np.mean(latencies)),
        "sleep_onset_rem_periods": None
        if None in to_rem or is_unseen
        else sum(minutes <= _EARLY_REM for minutes in to_rem),
    }
