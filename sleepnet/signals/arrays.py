"""Recordings that are already in memory: NumPy arrays and MNE `Raw` objects."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.signals.clock import Clock
from sleepnet.signals.edf import MAX_RATE
from sleepnet.signals.edf_header import Channel
from sleepnet.signals.recording import Recording
from sleepnet.stages import MAX_DAYS, MAX_SECONDS, ROLES


def array_recording(data: Any, rate: float | None, labels: Sequence[str] | None) -> Recording:
    """Rows are channels, in µV. Without `labels` they are EEG, EOG and EMG, in that order."""
    rows = np.atleast_2d(np.asarray(data))
    if rate is None or not 0 < rate <= MAX_RATE:
        raise SleepnetError(f"An array needs its sampling rate in Hz as rate=, not {rate}.")
    labels = labels or [role.upper() for role in ROLES[: len(rows)]]
    if rows.ndim != 2 or len(rows) != len(labels) or rows.dtype.kind not in "fiu":
        raise SleepnetError(
            f"The array has shape {rows.shape} and type {rows.dtype}. Give numbers as (samples,) "
            "or (channels, samples), with labels= for more than three channels."
        )
    return _recording("array", labels, "uV", rate, rows.shape[1], lambda index: rows[index], None)


def raw_recording(raw: Any) -> Recording:
    """Only the object's public attributes are used, so MNE is never imported."""
    measured = raw.info.get("meas_date")
    start = Clock.of(measured).later(float(raw.first_time)) if measured else None

    def row(index: int) -> np.ndarray:
        return raw.get_data(picks=[index])[0]

    return _recording("raw", raw.ch_names, "V", raw.info["sfreq"], raw.n_times, row, start)


def _recording(
    name: str,
    labels: Sequence[str],
    unit: str,
    rate: float,
    samples: int,
    row: Any,
    start: Clock | None,
) -> Recording:
    if samples / rate > MAX_SECONDS:
        raise SleepnetError(f"The {name} lasts over {MAX_DAYS} days. Check its rate, or split it.")

    def read(channel: Channel) -> np.ndarray:
        # Missing samples become a flat stretch, which is then flagged.
        return np.nan_to_num(np.array(row(channel.index), np.float64), posinf=0.0, neginf=0.0)

    def flat_share(channel: Channel) -> float:
        parts = np.array_split(read(channel), max(1, int(samples / rate / 2)))
        return float(np.mean([np.ptp(part) == 0 for part in parts[:: len(parts) // 100 + 1]]))

    exact_rate = Fraction(float(rate)).limit_denominator(10_000)
    channels = [Channel(label, unit, exact_rate, index) for index, label in enumerate(labels)]
    return Recording(
        name, f"the {name}", channels, read, [(0.0, samples / rate)], start, flat_share
    )
