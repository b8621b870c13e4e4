"""Place a hypnogram in a recording's time, or in another hypnogram's."""

from dataclasses import replace

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.sampling import LINE_SECONDS
from sleepnet.hypnograms.series import EPOCH_LENGTHS, StageSeries
from sleepnet.signals.clock import DAY, Clock, known
from sleepnet.stages import EPOCH_SECONDS, UNSCORED

_LENGTH_TOLERANCE = 0.05
_ZONE_SECONDS = 1500  # zones differ by half an hour or more
_SPARE_EPOCHS = 2  # programs differ in what they do with a first and a last cut epoch
_OFFSET = "give --offset the seconds from the recording's start to the hypnogram's first epoch"


def starting_at(series: StageSeries, offset: float | None) -> StageSeries:
    """With the user's word on where it starts."""
    if offset is None:
        return series
    if known(series.clock):
        return replace(series, stated_offset=offset)
    if series.offset:
        _require_same(series, series.offset, offset)
    return replace(series, offset=float(offset), clock=None)


def _require_same(series: StageSeries, own: float, stated: float | None) -> None:
    if stated is not None and abs(own - stated) > 1:
        raise SleepnetError(
            f"{series.source}: its own times put its first epoch at {own:g} s, and --offset says "
            f"{stated:g}. Leave that out for this night, or remove the file's times."
        )


def offset_in(
    series: StageSeries, start: Clock | None, duration: float, other: str, lead_in: float = 0.0
) -> float:
    """Seconds from the start of `other`, whose first `lead_in` seconds are unscored, to the
    hypnogram's first epoch."""

    def overlap(offset: float) -> float:
        return min(offset + series.duration, duration) - max(offset, 0)

    clock, offset = series.clock, series.offset
    anonymised = any(time and time.is_placeholder for time in (clock, start))
    if clock and start and not (anonymised and offset is not None):
        days = [(mine - its).days for mine in clock.dates for its in start.dates]
        shifts = [clock.seconds - start.seconds + DAY * day for day in days or (0, 1, -1)]
        best = max(shifts, key=overlap)
        if clock.zone is not None and start.zone is not None and clock.zone != start.zone:
            counted = max((shift - clock.zone + start.zone for shift in shifts), key=overlap)
            best = counted if overlap(counted) >= overlap(best) else best
            how = "by their offsets" if best == counted else "as written, since they fit better so"
            log.warning(
                f"{series.source} and {other} are in different zones. Their times count {how}."
            )
        elif clock.zone is not None and start.zone is None:
            # The recording's start is local, and these times need not be.
            if series.stated_offset is not None:
                return series.stated_offset
            if 0 < overlap(best) < min(series.duration, duration) - _ZONE_SECONDS:
                raise SleepnetError(
                    f"{series.source}: its times have a zone, and as written they reach far beyond "
                    f"{other}, whose start is local. Write them in local time, or {_OFFSET}."
                )
        needed = (1 - _LENGTH_TOLERANCE) * series.duration if start.is_placeholder else 1
        if overlap(best) >= needed:
            _require_same(series, best, series.stated_offset)
            return best
        # An anonymiser may have moved the date of only one of the two.
        is_same_time = offset is not None and abs(clock.later(-offset).seconds - start.seconds) < 1
        if series.stated_offset is None and not (is_same_time or start.is_placeholder):
            raise _apart(series, other)
    offset = offset if series.stated_offset is None else series.stated_offset
    if offset is not None:
        if overlap(offset) <= 0:
            raise _apart(series, other)
        return offset
    if clock and not clock.is_placeholder:
        log.warning(
            f"{other} has no start time, so the first epoch of {series.source} is taken as its "
            "start."
        )
    _check_lengths(series, duration, other, lead_in)
    return 0.0


def _apart(series: StageSeries, other: str) -> SleepnetError:
    return SleepnetError(
        f"{series.source}: its times lie wholly outside {other}. Check that the two belong "
        f"together. If they do, {_OFFSET}."
    )


def _check_lengths(series: StageSeries, duration: float, other: str, lead_in: float) -> None:
    available = int(duration / series.epoch_seconds + 1e-6)
    listed = len(series.stages)
    if listed > available:  # an unscored tail says nothing about the length
        listed = max(available, int(np.flatnonzero(series.stages != UNSCORED)[-1]) + 1)
    if abs(listed - available) <= _SPARE_EPOCHS:
        return
    lengths = (
        f"{series.source} has {listed} epochs of {series.epoch_seconds} s and {other} has "
        f"{available}"
    )
    gap, lead = listed - available, round((_lead_in(series) - lead_in) / series.epoch_seconds)
    advice = "Check that they belong together."
    if gap * lead > 0 and abs(gap - lead) <= max(1, abs(lead) / 10):
        advice = (
            f"{series.source if gap > 0 else other} begins with {abs(lead)} more unscored epochs "
            "than the other, a lead-in that would explain the difference. If the other lacks that "
            "time, the two are out of step."
        )
    for seconds in (*LINE_SECONDS, *EPOCH_LENGTHS, 60):
        if seconds != series.epoch_seconds and abs(seconds * listed / duration - 1) < 0.03:
            option = "--epoch-seconds" if seconds in EPOCH_LENGTHS else "--line-seconds"
            advice += f" If each of its lines lasts {seconds:g} s, give {option} {seconds:g}."
    raise SleepnetError(
        f"{lengths}. {advice} To align them, {_OFFSET}, or 0 if they start together."
    )


def _lead_in(series: StageSeries) -> float:
    return (series.offset or 0.0) + int(np.argmax(series.stages != UNSCORED)) * series.epoch_seconds


def stages_at(series: StageSeries, offset: float, times: np.ndarray) -> np.ndarray:
    epochs = np.floor((times - offset) / series.epoch_seconds).astype(int)
    inside = (epochs >= 0) & (epochs < len(series.stages))
    return np.where(inside, series.stages[np.where(inside, epochs, 0)], UNSCORED).astype(np.int8)


def labelled_windows(
    series: StageSeries, offset: float, duration: float
) -> tuple[np.ndarray, np.ndarray]:
    """Onsets and stages of 30 s windows over the whole recording, on the scorer's own grid.

    A 20 s epoch is widened by 5 s on each side.
    """
    length = series.epoch_seconds
    middles = np.arange(offset % length, duration, length) + length / 2
    return middles - EPOCH_SECONDS / 2, stages_at(series, offset, middles)


def paired_stages(reference: StageSeries, predicted: StageSeries) -> tuple[np.ndarray, np.ndarray]:
    """The reference's stages, and the predicted stage at the middle of each of its epochs."""
    fixed, moved = predicted, reference
    if predicted.offset is None and predicted.clock is None:
        fixed, moved = reference, predicted
    lead = fixed.offset or 0.0
    start = fixed.clock.later(-lead) if fixed.clock else None
    duration = lead + fixed.duration
    if moved.offset is None and moved.clock is None:  # an unscored tail on either side is no length
        scored = int(np.flatnonzero(fixed.stages != UNSCORED)[-1]) + 1
        duration = min(duration, max(moved.duration, lead + scored * fixed.epoch_seconds))
    offset = offset_in(moved, start, duration, fixed.source, _lead_in(fixed))
    offsets = (offset, lead) if moved is reference else (lead, offset)
    middles = offsets[0] + (np.arange(len(reference.stages)) + 0.5) * reference.epoch_seconds
    return reference.stages, stages_at(predicted, offsets[1], middles)
