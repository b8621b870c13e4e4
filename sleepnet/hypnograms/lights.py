"""Lights off and lights on, as a user gives them: a clock time, or seconds from the start."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.series import Marks, StageSeries
from sleepnet.signals.clock import DAY, Clock, known, parse_clock
from sleepnet.stages import MAX_SECONDS
from sleepnet.text import parse_number

Light = str | float | dt.time | dt.datetime | dt.timedelta | Clock | None

_LIKE_AN_HOUR = re.compile(r"([01]?\d|2[0-4])(?:[.,]([0-5]\d?))?")
_SPOKEN = re.compile(r"(\d{1,2})(?:[.h](\d\d))?\s*([ap]\.?m\.?)|(\d{1,2})h(\d\d)?", re.IGNORECASE)


def parse_light(light: Light, option: str) -> dt.timedelta | Clock | None:
    if light is None or isinstance(light, Clock | dt.timedelta):
        return light
    text = str(light).strip()
    if (number := parse_number(text)) is not None:
        if number and (hour := _LIKE_AN_HOUR.fullmatch(text)):
            log.warning(
                f"{option} {text} is read as {number:g} seconds from the start. For a clock time, "
                f"write {int(hour[1]):02}:{(hour[2] or '').ljust(2, '0')}."
            )
        return dt.timedelta(seconds=min(max(number, -MAX_SECONDS), MAX_SECONDS))
    if said := _SPOKEN.fullmatch(text):
        text = f"{said[1] or said[4]}:{said[2] or said[5] or '00'} {said[3] or ''}"
    clock = parse_clock(text)
    if clock is None or clock.seconds > DAY:
        raise SleepnetError(f"{option} {light}: give a clock time such as 23:10, or seconds.")
    return clock


@dataclass(frozen=True)
class InBed:
    """Lights off and lights on in seconds from the recording's start, and where each came from."""

    seconds: tuple[float, float]
    origins: tuple[str | None, str | None]


def settled_lights(
    series: StageSeries, given: Sequence[tuple[Light, str]], marks: Mapping[str, Marks]
) -> InBed:
    """Each light is the `given` one, or else the first of the `marks`, which count from the
    recording's start and are keyed by their origin."""
    for origin, own in marks.items():
        if own[0] is None and own[1] and own[1] < (series.offset or 0.0) + series.duration / 2:
            continue  # such as "Lights on" during the calibration
        tried = [
            (dt.timedelta(seconds=mark), origin) if light is None and mark is not None else pair
            for pair, mark in zip(given, own, strict=True)
            for light in pair[:1]
        ]
        try:
            in_bed(series, tried[0][0], tried[1][0])
            given = tried
        except SleepnetError:
            in_bed(series, given[0][0], given[1][0])  # the fault may be the user's
            log.warning(
                f"{series.source}: the lights in {origin} leave no epoch, and are not used."
            )
    off, on = (None if light is None else origin for light, origin in given)
    return InBed(in_bed(series, given[0][0], given[1][0]), (off, on))


def in_bed(series: StageSeries, lights_off: Light, lights_on: Light) -> tuple[float, float]:
    """Seconds from the recording's start to lights off and lights on, within the hypnogram."""
    first, start = series.offset or 0.0, known(series.clock)
    last = first + series.duration

    def seconds(given: Light, option: str, after: float, otherwise: float) -> float:
        if not isinstance(light := parse_light(given, option), Clock):
            return otherwise if light is None else light.total_seconds()
        if start is None:
            raise SleepnetError(
                f"{series.source}: its start time is unknown. Give {option} in seconds from the "
                "start."
            )
        return after + (first + light.seconds - start.seconds - after) % DAY

    # Lights may go off a little before the recording starts.
    earliest = first - max(0, DAY - series.duration) / 2
    off = max(first, seconds(lights_off, "--lights-off", earliest, first))
    on = min(last, seconds(lights_on, "--lights-on", off, last))
    if on - off < series.epoch_seconds:
        raise SleepnetError(
            f"{series.source}: no epoch lies between --lights-off and --lights-on. Check them."
        )
    return off, on
