"""The stages of a hypnogram and their timing. The public `Hypnogram` adds methods to these."""

from dataclasses import dataclass

import numpy as np

from sleepnet.signals.clock import Clock
from sleepnet.stages import EPOCH_SECONDS

EPOCH_LENGTHS = (EPOCH_SECONDS, 20)


@dataclass(frozen=True, eq=False)
class StageSeries:
    """One stage for each consecutive epoch.

    Attributes:
        offset: seconds from the recording's start to the first epoch, where the file says.
        clock: the first epoch's time of day, where the file says.
        format: the name of the file's format, as `inspect` shows it.
        unreviewed: how many stages the file marks as a model's, which nobody has reviewed.
    """

    source: str
    stages: np.ndarray
    epoch_seconds: int = EPOCH_SECONDS
    offset: float | None = None
    clock: Clock | None = None
    format: str = ""
    unreviewed: int = 0

    @property
    def duration(self) -> int:
        return len(self.stages) * self.epoch_seconds
