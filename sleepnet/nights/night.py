"""A night: one recording's leads, cut into epochs of 30 s."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sleepnet.signals.channels import Requested
from sleepnet.signals.clock import Clock
from sleepnet.signals.faults import FAILED
from sleepnet.signals.recording import Recording
from sleepnet.stages import ROLES


@dataclass(frozen=True, eq=False)
class ReadingPlan:
    """What a scorer reads its own choice of leads from.

    Attributes:
        roles: those that may be read.
        preferred: for a role, the derivation to take if the model prefers none.
        has_units: false for a dataset whose stated units are known to mean nothing.
        keep_bad_signal: whether a lead is used even where it has failed.
        onsets, stages: the epochs of a hypnogram, in place of the 30 s grid.
    """

    recording: Recording
    labels: Requested = field(default_factory=dict)
    unit: str | None = None
    keep_bad_signal: bool = False
    roles: tuple[str, ...] = ROLES
    preferred: Mapping[str, str] = field(default_factory=dict)
    has_units: bool = True
    onsets: np.ndarray | None = None
    stages: np.ndarray | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Lead:
    """One channel, or the difference of two. Every array has one row for each epoch.

    Attributes:
        epochs: (epochs, 3000) at 100 Hz, in µV if it `has_unit`. Empty unless it was read so.
        flagged: the epochs whose signal is flat, clipped or off.
        faults: the `Fault` of each epoch.
        still: (epochs, 30), the seconds in which the signal is flat or missing.
        rate: the rate at which it was recorded, in Hz.
        band_limited: (epochs, 1800) at 60 Hz, in RobustSleepNet's band. Empty likewise.
        named: the channel that it was read for, if that names its lead, as eeg:Pz-Oz does.
    """

    label: str
    role: str
    epochs: np.ndarray
    flagged: np.ndarray
    faults: np.ndarray
    still: np.ndarray
    rate: float
    has_unit: bool = True
    band_limited: np.ndarray = field(default_factory=lambda: np.empty(0))
    named: str = ""

    @property
    def channel(self) -> str:
        return self.named or self.role

    @property
    def failed(self) -> np.ndarray:
        """The epochs in which it has no usable signal."""
        return self.faults & FAILED > 0

    def take(self, rows: np.ndarray) -> "Lead":
        arrays = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: own[rows] for name, own in arrays.items() if own.size})


@dataclass(frozen=True, eq=False, repr=False)
class Night:
    """Every array has one row for each epoch.

    Attributes:
        leads: role by role, the better ones first.
        onsets: seconds from the start of the recording.
        segments: a number that changes at each gap. No context crosses a change.
        origin: what it was read from, for scoring.
    """

    name: str
    leads: Sequence[Lead]
    onsets: np.ndarray
    segments: np.ndarray
    stages: np.ndarray
    start: Clock | None = None
    duration: float = 0.0
    origin: ReadingPlan | None = None

    def __len__(self) -> int:
        return len(self.onsets)

    @property
    def channels(self) -> dict[str, str]:
        """The label of each role's first lead."""
        return {lead.role: self.lead(lead.role).label for lead in self.leads}

    def lead(self, role: str) -> Lead:
        """The first of a role, or the one that was read for a channel such as eeg:Pz-Oz."""
        return next(lead for lead in self.leads if role in (lead.role, lead.named))

    def has(self, channel: str) -> bool:
        return any(channel in (lead.role, lead.named) for lead in self.leads)

    def labels(self, role: str) -> list[str]:
        return [lead.label for lead in self.leads if lead.role == role]

    def take(self, rows: np.ndarray) -> "Night":
        arrays = {name: getattr(self, name)[rows] for name in ("onsets", "segments", "stages")}
        return replace(self, leads=[lead.take(rows) for lead in self.leads], origin=None, **arrays)

    def __getstate__(self) -> dict[str, Any]:
        """A night that is sent to another process leaves its open recording behind."""
        return vars(self) | {"origin": None}

    def __repr__(self) -> str:
        return f"Night({self.name!r}, {len(self)} epochs, channels={self.channels})"


def segment_slices(segments: np.ndarray) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(segments)) + 1).tolist(), len(segments)]
    return map(slice, edges, edges[1:])


def positions_in(segments: np.ndarray) -> np.ndarray:
    """Each epoch's place in its unbroken stretch, from 0."""
    return np.concatenate([np.arange(own.stop - own.start) for own in segment_slices(segments)])
