"""What a network said about the test epochs of one fold or of all folds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self
from zipfile import BadZipFile

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.metrics import confusion
from sleepnet.evaluation.voting import vote
from sleepnet.files import atomic, check_format
from sleepnet.nights.night import segment_slices
from sleepnet.stages import STAGES, UNSCORED

FORMAT_VERSION = 1
PREDICTIONS_FILE = "predictions.npz"


@dataclass(frozen=True, eq=False)
class StagedEpochs(ABC):
    """One row for each epoch, in time order within a night. `position` is the epoch's place in
    its unbroken stretch, from 0."""

    subject: np.ndarray
    night: np.ndarray
    position: np.ndarray
    reference: np.ndarray

    @property
    @abstractmethod
    def stages(self) -> np.ndarray: ...

    @property
    def epoch(self) -> np.ndarray:
        """Counted from 0 among the epochs that the dataset keeps of each night."""
        _, firsts, which = np.unique(self.night, return_index=True, return_inverse=True)
        return np.arange(len(self.night)) - firsts[which]

    def has_epochs_of(self, other: "StagedEpochs") -> bool:
        names = ("subject", "reference")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    @property
    def stretches(self) -> list[slice]:
        return list(segment_slices(np.cumsum(self.position == 0)))

    def neighbour(self, distance: int) -> np.ndarray:
        """The reference stage `distance` epochs later; unscored beyond the stretch."""
        shifted = np.full_like(self.reference, UNSCORED)
        for rows in self.stretches:
            own = np.arange(rows.start, rows.stop)
            own = own[(own + distance >= rows.start) & (own + distance < rows.stop)]
            shifted[own] = self.reference[own + distance]
        return shifted

    def transitions(self) -> np.ndarray:
        """Epochs whose reference stage differs from a neighbour's."""
        sides = np.stack([self.neighbour(-1), self.neighbour(1)])
        return ((sides != UNSCORED) & (sides != self.reference)).any(axis=0)

    def matrices(
        self, stages: np.ndarray | None = None, reference: np.ndarray | None = None
    ) -> np.ndarray:
        """One confusion matrix for each subject, in sorted order."""
        stages = self.stages if stages is None else stages
        reference = self.reference if reference is None else reference
        return np.stack([confusion(reference[rows], stages[rows]) for rows in self._subject_rows()])

    def counts(self, chosen: np.ndarray) -> np.ndarray:
        """For each subject, how many scored epochs are `chosen`."""
        chosen = chosen & (self.reference != UNSCORED)
        return np.array([chosen[rows].sum() for rows in self._subject_rows()])

    def _subject_rows(self) -> list[np.ndarray]:
        return [self.subject == subject for subject in np.unique(self.subject)]

    def of_subjects(self, subjects: np.ndarray) -> Self:
        rows = np.isin(self.subject, subjects)
        return type(self)(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """Sorted by night, so that two runs on one dataset line up whatever their folds."""
        joined = {f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)}
        order = np.argsort(joined["night"], kind="stable")
        return cls(**{name: values[order] for name, values in joined.items()})


@dataclass(frozen=True, eq=False)
class Predictions(StagedEpochs):
    """Staged epochs with the numbers behind their stages.

    Attributes:
        probabilities: (epochs, 5), after any voting.
        heads: (epochs, heads, 5) before voting; no heads for a sequence model.
    """

    probabilities: np.ndarray
    heads: np.ndarray

    @property
    def stages(self) -> np.ndarray:
        return self.probabilities.argmax(axis=1)

    def require_finite(self, source: object) -> "Predictions":
        if len(rows := np.flatnonzero(~np.isfinite(self.probabilities).all(axis=1))):
            places = zip(self.night[rows[:3]], self.epoch[rows[:3]], strict=True)
            raise SleepnetError(
                f"{source}: in {len(rows):,} epochs the probabilities are not finite, first in "
                f"{', '.join(f'{night} epoch {epoch}' for night, epoch in places)}. Mend the model "
                "that gave them."
            )
        return self

    def voted(self, method: str, heads: np.ndarray | None = None) -> np.ndarray:
        heads = self.heads if heads is None else heads
        return np.concatenate([vote(heads[rows], method) for rows in self.stretches]).argmax(axis=1)

    @classmethod
    def of_night(
        cls,
        night: DatasetNight,
        position: np.ndarray,
        reference: np.ndarray,
        probabilities: np.ndarray,
        heads: np.ndarray | None = None,
    ) -> "Predictions":
        epochs = len(reference)
        return cls(
            subject=np.full(epochs, night.subject),
            night=np.full(epochs, night.name),
            position=position.astype(np.int32),
            reference=reference.astype(np.int8),
            probabilities=probabilities.astype(np.float32),
            heads=np.empty((epochs, 0, len(STAGES)), np.float32) if heads is None else heads,
        )

    def save(self, path: Path) -> None:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        with atomic(path) as temporary:
            np.savez_compressed(temporary, format_version=FORMAT_VERSION, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Predictions":
        try:
            with np.load(path, allow_pickle=False) as file:
                check_format(int(file["format_version"]), FORMAT_VERSION, path)
                return cls(**{f.name: file[f.name] for f in fields(cls)}).require_finite(path)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
            raise SleepnetError(
                f"{path}: is missing or damaged. Run `sleepnet crossval` into that folder again."
            ) from error
