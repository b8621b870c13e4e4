"""A recording, with all that the user has said about how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sleepnet.signals.channels import Requested
from sleepnet.signals.recording import Recording
from sleepnet.stages import ROLES


@dataclass(frozen=True, eq=False)
class Recorded:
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
