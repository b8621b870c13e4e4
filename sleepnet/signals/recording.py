"""A recording: channels that are read on demand, and the stretches of time that they cover."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.signals import edf
from sleepnet.signals.bids import described_channels
from sleepnet.signals.clock import Clock
from sleepnet.signals.edf_header import Channel, Header, read_header
from sleepnet.stages import EPOCH_SECONDS, RATE


@dataclass(frozen=True)
class Recording:
    """Channels that can be read on demand, from a file or from memory.

    `spans` holds (onset, seconds) of each stretch of signal; they are stored end to end.
    `length` counts a channel's samples, and `read` gives those from one position up to another,
    with NaN for any that are missing. `flat_share` estimates how much of a channel is dead,
    without reading all of it. `notes` reads the annotations.
    """

    name: str
    source: str
    channels: Sequence[Channel]
    length: Callable[[Channel], int]
    read: Callable[[Channel, int, int], np.ndarray]
    spans: Sequence[tuple[float, float]]
    start: Clock | None = None
    flat_share: Callable[[Channel], float] = lambda channel: 0.0
    notes: Callable[[], Sequence[edf.Annotation]] = list

    def __post_init__(self) -> None:
        if not len(self.grid()):
            raise SleepnetError(
                f"{self.source}: holds no whole epoch ({self.duration:g} s in all). "
                f"Scoring needs at least {EPOCH_SECONDS} s of unbroken signal."
            )

    @property
    def duration(self) -> float:
        return sum(self.spans[-1])

    def span_of(self, onsets: np.ndarray) -> np.ndarray:
        """The stretch that holds each epoch whole, or -1."""
        starts, lengths = np.array(self.spans).T
        slack = 0.5 / RATE
        span = np.searchsorted(starts, onsets + slack, side="right") - 1
        inside = (span >= 0) & (onsets + EPOCH_SECONDS <= (starts + lengths)[span] + slack)
        return np.where(inside, span, -1)

    def grid(self) -> np.ndarray:
        """Onsets of the 30 s epochs, counted from the start, that lie in no gap."""
        onsets = np.arange(0.0, self.duration, EPOCH_SECONDS)
        return onsets[self.span_of(onsets) >= 0]


def recording_header(path: Path) -> Header:
    header = read_header(path)
    if not header.signals:
        raise SleepnetError(
            f"{path}: holds annotations and no signal, so it is a hypnogram. Give the recording "
            "here, and this file to --reference or a cohort's hypnogram column."
        )
    return header


def open_recording(path: Path) -> Recording:
    header = recording_header(path)
    return Recording(
        name=path.stem,
        source=str(path),
        channels=described_channels(path, header.signals),
        length=partial(edf.count_samples, header),
        read=partial(edf.read_signal, header),
        spans=[
            (stretch.onset, float(stretch.records * header.record_seconds))
            for stretch in edf.read_stretches(header)
        ],
        start=header.start.later(edf.first_onset(header)) if header.start else None,
        flat_share=cache(partial(edf.flat_share, header)),
        notes=cache(partial(edf.read_annotations, header)),
    )
