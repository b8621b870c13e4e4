"""Recordings that are already in memory: NumPy arrays and MNE `Raw` objects."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.signals.clock import Clock
from sleepnet.signals.edf import MAX_RATE, Annotation
from sleepnet.signals.edf_header import Channel
from sleepnet.signals.recording import Recording
from sleepnet.stages import MAX_DAYS, MAX_SECONDS, ROLES

_PROBES = 100


def array_recording(data: Any, rate: float | None, labels: Iterable[str] | None) -> Recording:
    """Rows are channels, in µV. Without `labels` they are EEG, EOG and EMG, in that order."""
    try:
        rows = np.atleast_2d(np.asanyarray(data))
    except ValueError as error:
        raise SleepnetError("The channels differ in length. Give them as one array.") from error
    if rows.dtype.kind not in "fiu":
        raise SleepnetError(
            f"This {type(data).__name__} is no recording. Give a path, an MNE Raw, or an array of "
            "numbers with its rate=."
        )
    if not isinstance(rate, Real) or not 0 < float(rate) <= MAX_RATE:
        raise SleepnetError(f"An array needs its sampling rate in Hz as rate=, not {rate!r}.")
    if labels is None and hasattr(data, "columns") and len(rows) > rows.shape[1]:
        labels = data.columns
    labels = [labels] if isinstance(labels, str) else [] if labels is None else labels
    if not isinstance(labels, Iterable):
        raise SleepnetError(f"labels={labels!r}: give a label for each channel.")
    names = list(map(str, labels)) or [role.upper() for role in ROLES[: len(rows)]]
    if hasattr(data, "columns") and len(rows) != len(names):  # a table has a channel in each column
        rows = rows.T
    if rows.ndim != 2 or len(rows) != len(names):
        raise SleepnetError(
            f"The array has shape {rows.shape} and type {rows.dtype}. Give numbers as (samples,) "
            "or (channels, samples), with labels= for more than three channels."
        )

    def part(index: int, first: int, stop: int) -> np.ndarray:
        return np.ma.filled(rows[index, first:stop].astype(np.float64), np.nan)

    return _recording("array", names, "uV", float(rate), rows.shape[1], part, None)


def raw_recording(raw: Any) -> Recording:
    """Only the object's public attributes are used, so MNE is never imported."""
    measured = raw.info.get("meas_date")
    start = Clock.of(measured).later(float(raw.first_time)) if measured else None

    def part(index: int, first: int, stop: int) -> np.ndarray:
        return np.array(raw.get_data(picks=[index], start=first, stop=stop)[0], np.float64)

    found = _recording("raw", raw.ch_names, "V", raw.info["sfreq"], int(raw.n_times), part, start)
    bad = raw.info.get("bads") or ()
    notes = [
        Annotation(float(own["onset"] - raw.first_time), own["duration"], str(own["description"]))
        for own in getattr(raw, "annotations", ())
    ]
    channels = [replace(own, is_bad=own.label in bad) for own in found.channels]
    return replace(found, channels=channels, notes=notes.copy)


def _recording(
    name: str,
    labels: Sequence[str],
    unit: str,
    rate: float,
    samples: int,
    part: Callable[[int, int, int], np.ndarray],
    start: Clock | None,
) -> Recording:
    if samples / rate > MAX_SECONDS:
        raise SleepnetError(f"The {name} lasts over {MAX_DAYS} days. Check its rate, or split it.")

    def read(channel: Channel, first: int, stop: int) -> np.ndarray:
        return part(channel.index, first, stop)

    def flat_share(channel: Channel) -> float:
        size = min(samples, round(2 * rate))
        firsts = np.unique(np.linspace(0, samples - size, _PROBES).astype(int))
        probes = (read(channel, int(first), int(first) + size) for first in firsts)
        return float(np.mean([len(np.unique(x[np.isfinite(x)])) < 2 for x in probes]))

    exact_rate = Fraction(float(rate)).limit_denominator(10_000)
    channels = [Channel(label, unit, exact_rate, index) for index, label in enumerate(labels)]
    spans = [(0.0, samples / rate)]
    return Recording(
        name, f"the {name}", channels, lambda _: samples, read, spans, start, flat_share
    )
