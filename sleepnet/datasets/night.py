"""A night: one recording's signals by role, cut into 30 s epochs at 100 Hz."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sleepnet.datasets.recorded import Recorded
from sleepnet.signals.clock import Clock
from sleepnet.signals.faults import FAILED
from sleepnet.stages import EPOCH_SECONDS, RATE


@dataclass(frozen=True, eq=False, repr=False)
class Lead:
    """One of any number of channels. Every array has one row for each epoch.

    Attributes:
        faults: the `Fault` of each epoch.
        still: (epochs, 30), the seconds in which the signal is flat or missing.
        rate: the rate at which it was recorded.
    """

    label: str
    role: str
    epochs: np.ndarray
    flagged: np.ndarray
    faults: np.ndarray
    still: np.ndarray
    rate: float
    has_unit: bool = True

    @property
    def failed(self) -> np.ndarray:
        """The epochs in which it has no usable signal."""
        return self.faults & FAILED > 0

    def take(self, rows: np.ndarray) -> "Lead":
        arrays = ("epochs", "flagged", "faults", "still")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})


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
        leads: every suitable channel at 60 Hz, if the night was read for a model that takes all.
        choices: if it was read for scoring, the channels of `signals`, and after them the spare
            ones that can stand in where those fail.
        origin: what it was read from, for scoring.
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
    choices: Sequence[Lead] = ()
    origin: Recorded | None = None

    def __len__(self) -> int:
        return len(self.onsets)

    def labels(self, role: str) -> list[str]:
        """Of every channel that was read in this role."""
        found = [lead.label for lead in self.leads or self.choices if lead.role == role]
        return found or [self.channels[role]]

    def lead(self, role: str) -> Lead:
        """The role's signal as a lead with no fault, for a night that was not read for scoring."""
        none = np.zeros((len(self), EPOCH_SECONDS), bool)
        arrays = self.signals[role], self.flagged[role], np.zeros(len(self), np.uint8), none
        has_unit = role not in self.unknown_unit
        return Lead(
            self.channels.get(role, role), role, *arrays, self.rates.get(role, RATE), has_unit
        )

    def with_signals(self, leads: Sequence[Lead]) -> "Night":
        """With one of these leads at 100 Hz in each role."""
        return replace(
            self,
            signals={lead.role: lead.epochs for lead in leads},
            flagged={lead.role: lead.flagged for lead in leads},
            channels={lead.role: lead.label for lead in leads},
            rates={lead.role: lead.rate for lead in leads},
            unknown_unit=frozenset(lead.role for lead in leads if not lead.has_unit),
        )

    def take(self, rows: np.ndarray) -> "Night":
        return replace(
            self,
            signals={role: values[rows] for role, values in self.signals.items()},
            flagged={role: values[rows] for role, values in self.flagged.items()},
            onsets=self.onsets[rows],
            segments=self.segments[rows],
            stages=self.stages[rows],
            leads=[lead.take(rows) for lead in self.leads],
            choices=[lead.take(rows) for lead in self.choices],
            origin=None,
        )

    def __getstate__(self) -> dict[str, Any]:
        """A night that is sent to another process leaves its open recording behind."""
        return vars(self) | {"origin": None}

    def __repr__(self) -> str:
        return f"Night({self.name!r}, {len(self)} epochs, channels={self.channels})"


def segment_slices(segments: np.ndarray) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(segments)) + 1).tolist(), len(segments)]
    return map(slice, edges, edges[1:])
