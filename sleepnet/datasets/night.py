"""A night: one recording's signals by role, cut into 30 s epochs at 100 Hz."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sleepnet.signals.clock import Clock


@dataclass(frozen=True, eq=False, repr=False)
class Night:
    """Every array has one row for each epoch.

    Attributes:
        signals: (epochs, 3000) for each role, in µV unless the role is in `unknown_unit`.
        flagged: for each role, the epochs whose signal is flat, clipped or off.
        onsets: seconds from the start of the recording.
        segments: a number that changes at each gap. No context crosses a change.
        channels: the label that was read for each role.
        rates: the rate at which each was recorded, in Hz.
    """

    name: str
    signals: dict[str, np.ndarray]
    flagged: dict[str, np.ndarray]
    onsets: np.ndarray
    segments: np.ndarray
    stages: np.ndarray
    channels: dict[str, str] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    unknown_unit: frozenset[str] = frozenset()
    start: Clock | None = None
    duration: float = 0.0

    def __len__(self) -> int:
        return len(self.onsets)

    def take(self, rows: np.ndarray) -> "Night":
        return replace(
            self,
            signals={role: values[rows] for role, values in self.signals.items()},
            flagged={role: values[rows] for role, values in self.flagged.items()},
            onsets=self.onsets[rows],
            segments=self.segments[rows],
            stages=self.stages[rows],
        )

    def __repr__(self) -> str:
        return f"Night({self.name!r}, {len(self)} epochs, channels={self.channels})"


def segment_slices(segments: np.ndarray) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(segments)) + 1).tolist(), len(segments)]
    return map(slice, edges, edges[1:])
