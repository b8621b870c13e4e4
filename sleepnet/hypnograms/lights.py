"""Lights off and lights on, as a user gives them: a clock time, or seconds from the start."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.series import Marks, StageSeries
from sleepnet.signals.clock import DAY, Clock, known, parse_clock
from sleepnet.stages import MAX_SECONDS
from sleepnet.text import parse_number

Light = str | float | dt.time | dt.datetime | dt.timedelta | Clock | None

_LIKE_AN_HOUR = re.compile(r"([01]?\d|2[0-4])(?:[.,]([0-5]\d?))?")
_SECONDS = re.compile(r"(?<=\d) ?s$")
_SPOKEN = re.compile(r"(\d{1,2})(?:[.h](\d\d))?\s*([ap]\.?m\.?)|(\d{1,2})h(\d\d)?", re.IGNORECASE)


def parse_light(light: Light, option: str) -> dt.timedelta | Clock | None:
    if light is None or isinstance(light, Clock | dt.timedelta):
        return light
    text = str(light).strip()
    if (number := parse_number(_SECONDS.sub("", text))) is not None:
        hour = _LIKE_AN_HOUR.fullmatch(text)
        if not _SECONDS.search(text) and number and (hour or 1 <= number <= 24):
            minutes = (hour[2] or "").ljust(2, "0") if hour else "00"
            raise SleepnetError(
                f"{option} {text}: could be a clock time or seconds from the start. Write "
                f"{int(number):02}:{minutes} or {int(number) or text}s."
            )
        return dt.timedelta(seconds=min(max(number, -MAX_SECONDS), MAX_SECONDS))
    if said := _SPOKEN.fullmatch(text):
        text = f"{said[1] or said[4]}:{said[2] or said[5] or '00'} {said[3] or ''}"
    clock = parse_clock(text)
    if clock is None or clock.seconds > DAY:
        raise SleepnetError(f"{option} {light}: give a clock time such as 23:10, or seconds.")
    return clock


GivenLights = Sequence[tuple[Light, str]]  # lights off and lights on, each with where it was given


@dataclass(frozen=True)
class Period:
    """One stay in bed. Each pair is lights off and lights on, in seconds of the recording.

    Attributes:
        seconds: the times that are used, which lie within the stages.
        origins: where each came from, or None if nothing gives it.
        stated: the times as they were given, which may lie outside the stages.
    """

    seconds: tuple[float, float]
    origins: tuple[str | None, str | None]
    stated: tuple[float, float]


def settled_periods(
    series: StageSeries, given: GivenLights, marks: Mapping[str, Marks]
) -> list[Period]:
    """Each light is the `given` one, or else from the first of the `marks`, which count from the
    recording's start and are keyed by their origin."""
    first = series.offset or 0.0
    for origin, own in marks.items():
        if len(own) > 1 and (periods := _several(series, given, own, origin)):
            return periods
        if len(own) != 1:
            continue
        if own[0][0] is None and (own[0][1] or 0) < first + series.duration / 2:
            continue  # such as "Lights on" during the calibration
        tried = [
            (dt.timedelta(seconds=mark), origin) if pair[0] is None and mark is not None else pair
            for pair, mark in zip(given, own[0], strict=True)
        ]
        try:
            period_of(series, tried)
            given = tried
        except SleepnetError:
            period_of(series, given)  # the fault may be the user's
            log.warning(
                f"{series.source}: the lights in {origin} leave no epoch, and are not used."
            )
    return [period_of(series, given)]


def _several(series: StageSeries, given: GivenLights, marks: Marks, origin: str) -> list[Period]:
    """A light that is given begins the first period or ends the last. Both make one period."""
    whole, periods = period_of(series, given), list[Period]()
    for pair in () if all(whole.origins) else marks:
        off, on = (None if mark is None else dt.timedelta(seconds=mark) for mark in pair)
        with suppress(SleepnetError):  # it lies outside the stages
            own = period_of(series, [(off, origin), (on, origin)])
            if own.seconds[0] < whole.seconds[1] and own.seconds[1] > whole.seconds[0]:
                periods.append(own)
    for side, at in enumerate((0, -1)):
        if periods and whole.origins[side]:
            ends = (whole, periods[at]) if side == 0 else (periods[at], whole)
            pairs = zip(*map(astuple, ends), strict=True)
            periods[at] = Period(*((early[0], late[1]) for early, late in pairs))
    return periods


def period_of(series: StageSeries, given: GivenLights) -> Period:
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
    off = seconds(given[0][0], "--lights-off", first - max(0, DAY - series.duration) / 2, first)
    on = seconds(given[1][0], "--lights-on", max(first, off), last)
    if min(last, on) - max(first, off) < series.epoch_seconds:
        raise SleepnetError(
            f"{series.source}: no epoch lies between --lights-off and --lights-on. Check them."
        )
    early, late = (None if light is None else origin for light, origin in given)
    return Period((max(first, off), min(last, on)), (early, late), (off, on))
