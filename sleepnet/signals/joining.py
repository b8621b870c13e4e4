"""Several files of one night as one recording with gaps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.signals.clock import DAY, Clock, known
from sleepnet.signals.edf import Annotation
from sleepnet.signals.edf_header import Channel
from sleepnet.signals.recording import Recording
from sleepnet.stages import MAX_DAYS, MAX_SECONDS

_ROUNDING = 1.0  # a header gives its start in whole seconds
_LONGEST_PAUSE = 8  # hours


def onsets_of(parts: Sequence[Recording]) -> list[float]:
    """Seconds from the earliest start to each. Without dates, the longest pause is the day."""
    starts: list[Clock] = []
    for part in parts:
        if (start := known(part.start)) is None:
            raise SleepnetError(
                f"{part.source}: its start time is unknown, so it cannot be joined with the other "
                "files of its night. Give it a night of its own."
            )
        starts.append(start)
    if all(start.dates for start in starts):
        times = [start.dates[0].toordinal() * DAY + start.seconds for start in starts]
        return [time - min(times) for time in times]
    readings = ([(own.seconds - first.seconds) % DAY for own in starts] for first in starts)
    return min(readings, key=max)


def joined(parts: Sequence[Recording]) -> Recording:
    """It has the channels that all the parts have."""
    if len(parts) == 1:
        return parts[0]
    placed = sorted(zip(onsets_of(parts), parts, strict=True), key=lambda pair: pair[0])
    parts, spans = [part for _, part in placed], list[tuple[float, float]]()
    names = " and ".join(part.source for part in parts)
    for onset, part in placed:
        end = sum(spans[-1]) if spans else 0.0
        if not -_ROUNDING <= onset - end <= 3600 * _LONGEST_PAUSE:
            cause = "overlap in time" if onset < end else f"lie over {_LONGEST_PAUSE} hours apart"
            raise SleepnetError(
                f"{names}: {cause}, so they are not one night. Give them different values in the "
                "table's column night."
            )
        if onset + part.duration > MAX_SECONDS:
            raise SleepnetError(f"{names}: span over {MAX_DAYS} days, which is the limit.")
        spans += [(max(onset, end) + first, seconds) for first, seconds in part.spans]
    twins = _twins(parts)

    def read(channel: Channel, first: int, stop: int) -> np.ndarray:
        pairs = list(zip(parts, twins[channel], strict=True))
        edges = [0, *accumulate(part.length(own) for part, own in pairs)]
        return np.concatenate(
            [
                part.read(own, max(first, start) - start, min(stop, end) - start)
                for (part, own), start, end in zip(pairs, edges, edges[1:], strict=False)
                if max(first, start) < min(stop, end)
            ]
        )

    def length(channel: Channel) -> int:
        return sum(part.length(own) for part, own in zip(parts, twins[channel], strict=True))

    def flat_share(channel: Channel) -> float:
        shares = [part.flat_share(own) for part, own in zip(parts, twins[channel], strict=True)]
        return float(np.average(shares, weights=[part.duration for part in parts]))

    def notes() -> list[Annotation]:
        return [replace(own, onset=own.onset + at) for at, part in placed for own in part.notes()]

    if not twins:
        raise SleepnetError(f"{names}: have no channel of the same label, rate and unit in common.")
    first = parts[0]
    return Recording(
        first.name, first.source, [*twins], length, read, spans, first.start, flat_share, notes
    )


def _twins(parts: Sequence[Recording]) -> dict[Channel, list[Channel]]:
    """For each channel of the first part that all have, its like in each of them."""
    unused, found = [list(part.channels) for part in parts], {}
    for channel in parts[0].channels:
        kind = channel.label, channel.rate, channel.unit
        alike = [
            [own for own in rest if (own.label, own.rate, own.unit) == kind] for rest in unused
        ]
        if all(alike):
            found[channel] = [
                rest.pop(rest.index(own[0])) for rest, own in zip(unused, alike, strict=True)
            ]
    return found
