"""Read a table's columns of times and durations."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.entry import Entry
from sleepnet.signals.clock import DAY, Clock, parse_clock
from sleepnet.text import Row, parse_number, plain


def bad_time(path: Path, row: Row, text: str) -> SleepnetError:
    return SleepnetError(
        f"{path}, line {row.line}: cannot read the time {text[:40]!r}. Give seconds, or a clock "
        "time such as 22:30:00, in the same form on every line."
    )


def timed_entries(
    rows: Sequence[Row], label: int, onsets: Iterable[float], durations: Iterable[float | None]
) -> list[Entry]:
    return [
        Entry(row.cell(label), f"line {row.line}", float(onset), duration)
        for row, onset, duration in zip(rows, onsets, durations, strict=True)
    ]


def numbers(rows: Sequence[Row], column: int, path: Path) -> np.ndarray:
    found = [parse_number(row.cell(column)) for row in rows]
    if None in found:
        row = rows[found.index(None)]
        raise bad_time(path, row, row.cell(column))
    return np.array(found, float)


def read_duration(row: Row, column: int | None, path: Path, scale: float = 1.0) -> float | None:
    text = row.cell(column)
    if plain(text) in ("", "n/a", "na", "nan", "-"):
        return None
    if (number := parse_number(text)) is not None and number >= 0:
        return number * scale
    if clock := parse_clock(text if text.count(":") > 1 else f"0:{text:0>5}"):
        return clock.seconds
    raise bad_time(path, row, text)


def clock_times(rows: Sequence[Row], texts: Sequence[str], path: Path) -> tuple[np.ndarray, Clock]:
    """Seconds for each row, and the midnight that they count from."""
    clocks = []
    for row, text in zip(rows, texts, strict=True):
        if (clock := parse_clock(text)) is None:
            raise bad_time(path, row, text.strip())
        clocks.append(clock)
    seconds = np.array([clock.seconds for clock in clocks])
    if clocks and all(clock.dates for clock in clocks):
        zone = clocks[0].zone
        if odd := [
            row
            for row, own in zip(rows, clocks, strict=True)
            if (own.zone is None) != (zone is None)
        ]:
            raise bad_time(path, odd[0], texts[rows.index(odd[0])].strip())
        seconds -= [(own.zone or 0) - (zone or 0) for own in clocks]  # the clocks may change
        # Day first or month first: the right reading keeps the night together.
        readings = [np.array([c.dates[i].toordinal() for c in clocks]) for i in (0, -1)]
        shortest = min(np.ptp(days) for days in readings)
        fitting = [i for i in (0, -1) if np.ptp(readings[i]) == shortest]
        days = readings[fitting[0]] - readings[fitting[0]][0]
        dates = tuple(dict.fromkeys(clocks[0].dates[i] for i in fitting))
        if len(days) < 2 or np.diff(seconds + DAY * days).min() > -DAY / 2 or np.ptp(days):
            return seconds + DAY * days, Clock(0.0, dates, zone)
        return np.unwrap(seconds, period=DAY), Clock(
            0.0, dates, zone
        )  # one date for the whole night
    # Each time lies within a quarter of a day before, or three quarters after, the one above it.
    steps = (np.diff(seconds) + DAY / 4) % DAY - DAY / 4
    return np.concatenate([seconds[:1], seconds[:1] + np.cumsum(steps)]), Clock(0.0)
