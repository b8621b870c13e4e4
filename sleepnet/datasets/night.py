"""A night: one recording's signals by role, cut into 30 s epochs at 100 Hz."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sleepnet.signals.clock import Clock


@dataclass(frozen=True, eq=False, repr=False)
class Lead:
    """One of any number of channels, band-passed at its own rate: (epochs, 1800) at 60 Hz."""

    label: str
    role: str
    epochs: np.ndarray
    flagged: np.ndarray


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
        leads: every suitable channel, if the night was read for the model robust too.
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
    leads: Sequence[Lead] = ()

    def __len__(self) -> int:
        return len(self.onsets)

    def labels(self, role: str) -> list[str]:
        """Of every channel that was read in this role."""
        return [lead.label for lead in self.leads if lead.role == role] or [self.channels[role]]

    def take(self, rows: np.ndarray) -> "Night":
        return replace(
            self,
            signals={role: values[rows] for role, values in self.signals.items()},
            flagged={role: values[rows] for role, values in self.flagged.items()},
            onsets=self.onsets[rows],
            segments=self.segments[rows],
            stages=self.stages[rows],
            leads=[replace(x, epochs=x.epochs[rows], flagged=x.flagged[rows]) for x in self.leads],
        )

    def __repr__(self) -> str:
        return f"Night({self.name!r}, {len(self)} epochs, channels={self.channels})"


def segment_slices(segments: np.ndarray) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(segments)) + 1).tolist(), len(segments)]
    return map(slice, edges, edges[1:])
