"""The stages of a hypnogram and their timing. The public `Hypnogram` adds methods to these."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sleepnet.signals.clock import Clock
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED, stage_name

EPOCH_LENGTHS = (EPOCH_SECONDS, 20)
STATUSES = MODEL, CONFIRMED, CORRECTED = "model", "confirmed", "corrected"

# Lights off and lights on of each sleep period, in seconds.
Marks = tuple[tuple[float | None, float | None], ...]


@dataclass(frozen=True, eq=False)
class Review:
    """For stages that began as a model's: each epoch's status, and the model's confidence.

    Attributes:
        is_saved: whether a review page saved it. Otherwise `score` or `report` wrote it.
        recording: the id of its recording, if the file has it.
        saved_at: when its page saved it, in milliseconds since 1970.
        counts_whole: whether the user has said that its unreviewed stages count as truth too.
        is_partial: whether a person has reviewed some epochs, and the file does not say which.
    """

    statuses: np.ndarray
    confidence: np.ndarray
    is_saved: bool
    recording: str | None = None
    counts_whole: bool = False
    is_partial: bool = False
    saved_at: int | None = None

    @classmethod
    def of_a_program(cls, epochs: int) -> "Review":
        return cls(np.full(epochs, MODEL, object), np.full(epochs, np.nan), is_saved=False)


@dataclass(frozen=True, eq=False)
class StageSeries:
    """One stage for each consecutive epoch.

    Attributes:
        offset: seconds from the recording's start to the first epoch, where the file says.
        clock: the first epoch's time of day, where the file says.
        format: the name of the file's format, as `inspect` shows it.
        lights: where the file marks them, counted from the first epoch.
        stated_offset: the user's word on the offset, for a clock that does not fit the recording.
    """

    source: str
    stages: np.ndarray
    epoch_seconds: int = EPOCH_SECONDS
    offset: float | None = None
    clock: Clock | None = None
    format: str = ""
    lights: Marks = ()
    review: Review | None = None
    stated_offset: float | None = None

    @property
    def unreviewed(self) -> int:
        """How many stages the file marks as a model's, which nobody has reviewed."""
        is_models = self.review is not None and self.review.statuses == MODEL
        return int(np.sum(is_models & (self.stages != UNSCORED)))

    @property
    def duration(self) -> int:
        return len(self.stages) * self.epoch_seconds

    @property
    def onsets(self) -> np.ndarray:
        return (self.offset or 0.0) + np.arange(len(self.stages)) * self.epoch_seconds

    def columns(self, probabilities: np.ndarray | None = None) -> dict[str, Any]:
        """Those of the CSV that `score` writes."""
        names = list(map(stage_name, self.stages))
        columns = {"epoch": np.arange(len(names)), "onset_s": self.onsets, "stage": names}
        if probabilities is not None:
            columns["confidence"] = probabilities.max(axis=1)
            columns |= {f"p_{s}": own for s, own in zip(STAGES, probabilities.T, strict=True)}
        return columns
