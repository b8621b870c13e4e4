"""What a paper's folder keeps of its runs, so that its tables can be written without them.

It keeps the networks' stages and each fold's record. The reference stages stay with the dataset,
and the weights with the cache.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.predictions import StagedEpochs
from sleepnet.features.cache import cached_night
from sleepnet.files import atomic, check_format
from sleepnet.nights.night import positions_in
from sleepnet.reports.figures import DrawnPicture
from sleepnet.runs.run import Run

FORMAT_VERSION = 1
KEPT_FILE = "kept.npz"


@dataclass
class KeptOutputs:
    """`records` and `arrays` have a key for each fold of a run, and `arrays` one for whatever else
    a script asked for. `pictures` are listed by output."""

    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    pictures: dict[str, list[DrawnPicture]] = field(default_factory=dict)
    _references: dict[tuple[str, ...], tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def array(self, key: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
        if key not in self.arrays:
            self.arrays[key] = compute()
        return self.arrays[key]

    def add_folds(self, run: Run) -> None:
        for fold in run.folds():
            if (key := _key(run, fold)) not in self.records and (record := run.record(fold)):
                self.records[key] = record
                self.arrays[key] = run.fold_predictions(fold).stages.astype(np.int8)

    def position_and_reference(self, night: DatasetNight) -> tuple[np.ndarray, np.ndarray]:
        if (key := tuple(night.keys.values())) not in self._references:
            (cached,) = cached_night(night, list(night.keys)[:1], "spectrogram")
            self._references[key] = positions_in(cached.segments), cached.stages.astype(np.int8)
        return self._references[key]

    def save(self, folder: Path) -> None:
        pictures = {name: list(map(asdict, own)) for name, own in self.pictures.items()}
        about = json.dumps({"records": self.records, "pictures": pictures})
        arrays: dict[str, Any] = dict(sorted(self.arrays.items()))
        arrays |= {"format_version": FORMAT_VERSION, "about": np.bytes_(about)}
        with atomic(folder / KEPT_FILE) as temporary:
            np.savez_compressed(temporary, **arrays)

    @classmethod
    def load(cls, folder: Path) -> "KeptOutputs":
        path = folder / KEPT_FILE
        try:
            with np.load(path, allow_pickle=False) as file:
                arrays = dict(file)
            check_format(int(arrays.pop("format_version")), FORMAT_VERSION, path)
            about = json.loads(arrays.pop("about").item())
            pictures = {
                name: [DrawnPicture(**picture) for picture in own]
                for name, own in about["pictures"].items()
            }
            return cls(about["records"], arrays, pictures)
        except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
            raise SleepnetError(
                f"{path}: is missing or damaged. Check --out, or leave out --rewrite to train."
            ) from error


@dataclass(frozen=True, eq=False)
class _KeptStages(StagedEpochs):
    decided: np.ndarray

    @property
    def stages(self) -> np.ndarray:
        return self.decided


@dataclass(frozen=True, eq=False)
class KeptRun(Run):
    """A fold counts as finished if it is kept, whatever the cache holds."""

    kept: KeptOutputs = field(default_factory=KeptOutputs)
    trains = False

    @classmethod
    def of(cls, run: Run, kept: KeptOutputs) -> "KeptRun":
        return cls(**{own.name: getattr(run, own.name) for own in fields(Run)}, kept=kept)

    def record(self, fold: int) -> dict[str, Any] | None:
        return self.kept.records.get(_key(self, fold))

    def staged(self, only: Sequence[int] | None = None) -> StagedEpochs:
        return _KeptStages.pooled([self._staged_fold(fold) for fold in self.folds(only)])

    def _staged_fold(self, fold: int) -> _KeptStages:
        nights = self.dataset.nights_of(self.dataset.folds[fold].test)
        nights.sort(key=lambda night: night.name)  # as `pooled` left them
        positions, references = zip(*map(self.kept.position_and_reference, nights), strict=True)
        epochs = list(map(len, references))
        return _KeptStages(
            subject=np.repeat([night.subject for night in nights], epochs),
            night=np.repeat([night.name for night in nights], epochs),
            position=np.concatenate(positions),
            reference=np.concatenate(references),
            decided=self.kept.arrays[_key(self, fold)].astype(np.intp),
        )


def _key(run: Run, fold: int) -> str:
    return f"{run.name}, fold {fold + 1}"
