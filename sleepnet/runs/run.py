"""A run: one cross-validated training, described completely, and the folder named after it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from sleepnet.backends import TENSORFLOW
from sleepnet.backends.compute import Compute
from sleepnet.datasets.dataset import Dataset, DatasetNight
from sleepnet.evaluation.predictions import PREDICTIONS_FILE, Predictions, StagedEpochs
from sleepnet.features.about import About
from sleepnet.files import (
    cache_folder,
    check_format,
    fingerprint,
    locked,
    remembered_sha256,
    sha256,
)
from sleepnet.pretrained.catalogue import PRETRAINED, warn_of_licence
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.bank_files import bank_path

FORMAT_VERSION = 1
MODEL_FILE, RECORD_FILE, CHECKPOINT_FILE = "model.keras", "record.json", "checkpoint.npz"
FIRST_WEIGHTS_FILE = "first-weights.npz"  # of a user's model, until its fold is finished


@dataclass(frozen=True, eq=False)
class Run:
    """`model` is a name for people. `initial` is the model that fine-tuning starts from: a path,
    or the name of a checkpoint that may not be downloaded yet. `scoring` names what else shapes
    its tests. It `starts` from trained models, and `overlap` marks its result if those may have
    seen its test subjects. A user's code and the authors' files have subclasses in their packages.
    """

    dataset: Dataset
    model: str
    channels: tuple[str, ...]
    recipe: Recipe
    seed: int = 0
    initial: Path | str | None = None
    scoring: str | None = None

    starts: tuple[About, ...] = ()
    overlap: tuple[str, ...] = ()
    own_ways: tuple[str, ...] = ()  # in words, how its training differs from the recipe's
    trains: ClassVar[bool] = True

    @property
    def follows_its_recipe(self) -> bool:
        """Whether the recipe says how many steps it takes."""
        return True

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that decides the result, and nothing else."""
        return {
            "format_version": FORMAT_VERSION,
            "channels": list(self.channels),
            "recipe": self.recipe.identity(),
            "seed": self.seed,
            "initial": self._initial_checksums(),
            "folds": [asdict(fold) for fold in self.dataset.folds],
            "nights": [
                [night.name, night.subject, [night.keys[role] for role in self.channels]]
                for night in self.dataset.nights
            ],
        } | ({"scoring": self.scoring} if self.scoring else {})

    @property
    def tested_roles(self) -> tuple[str, ...] | None:
        """None unless the run leaves out a role that every night has."""
        return None if self.channels == self.dataset.roles else self.channels

    def _initial_checksums(self) -> list[str]:
        if not isinstance(self.initial, Path):
            known = PRETRAINED[self.initial].files if self.initial else {}
            return [known[name] for name in sorted(known)]
        files = sorted(self.initial.rglob("*.ckpt.*")) if self.initial.is_dir() else [self.initial]
        return list(map(remembered_sha256, files))

    @cached_property
    def name(self) -> str:
        network = re.sub(r"\W", "", self.recipe.network)
        backend = "" if self.recipe.backend == TENSORFLOW else f"-{self.recipe.backend}"
        return f"{network}{backend}-{fingerprint(self.description)}"

    @property
    def folder(self) -> Path:
        return cache_folder() / "runs" / self.name

    @property
    def label(self) -> str:
        return f"{self.model} [{','.join(self.channels)}]"

    def fold_label(self, fold: int) -> str:
        return f"{self.label}{f', seed {self.seed}' if self.seed else ''}, fold {fold + 1}"

    def fold_folder(self, fold: int) -> Path:
        return self.folder / f"fold-{fold + 1:02}"

    def record(self, fold: int) -> dict[str, Any] | None:
        """What produced a finished fold; None unless its files are whole."""
        folder = self.fold_folder(fold)
        try:
            record = json.loads((folder / RECORD_FILE).read_text())
            check_format(record["format_version"], FORMAT_VERSION, folder)
            whole = (
                sha256(folder / PREDICTIONS_FILE) == record["predictions_sha256"]
                and (folder / MODEL_FILE).stat().st_size == record["model_bytes"]
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if whole else None

    def folds(self, only: Sequence[int] | None = None) -> list[int]:
        return [fold for fold in range(len(self.dataset.folds)) if only is None or fold in only]

    def finished(self) -> list[int]:
        return [fold for fold in self.folds() if self.record(fold) is not None]

    def unfinished(self, only: Sequence[int] | None = None) -> list[int]:
        return [fold for fold in self.folds(only) if self.record(fold) is None]

    def fold_predictions(self, fold: int) -> Predictions:
        return Predictions.load(self.fold_folder(fold) / PREDICTIONS_FILE)

    def predictions(self, only: Sequence[int] | None = None) -> Predictions:
        return Predictions.pooled([self.fold_predictions(fold) for fold in self.folds(only)])

    def staged(self, only: Sequence[int] | None = None) -> StagedEpochs:
        """For a reader that needs no probabilities."""
        return self.predictions(only)

    def training_seconds(self) -> list[float]:
        records = (self.record(fold) for fold in self.folds())
        return [record["training_seconds"] for record in records if record]

    def span(self, fold: int) -> tuple[float, float]:
        """When a finished fold's training began and ended, if it had run without a break."""
        ended = (self.fold_folder(fold) / RECORD_FILE).stat().st_mtime
        return ended - (self.record(fold) or {})["training_seconds"], ended

    def trainable_parameters(self, fold: int) -> int | None:
        """An older record lacks the number, and then the fold's model tells it."""
        count = (self.record(fold) or {}).get("trainable_parameters")
        return self.stored_model(fold).trainable_parameters if count is None else count

    def stored_model(self, fold: int) -> Any:
        from sleepnet.models.files import load

        return load(self.fold_folder(fold) / MODEL_FILE)

    def tested_in(self, night: str) -> tuple[DatasetNight, int]:
        (own,) = (own for own in self.dataset.nights if own.name == night)
        return own, next(k for k, fold in enumerate(self.dataset.folds) if own.subject in fold.test)

    def forget(self, only: Sequence[int] | None = None) -> None:
        """Make these folds unfinished, with no checkpoint to continue from."""
        for folder in map(self.fold_folder, self.folds(only)):
            with locked(folder):
                for name in (RECORD_FILE, CHECKPOINT_FILE):
                    (folder / name).unlink(missing_ok=True)

    def curves(self, only: Sequence[int] | None = None) -> list[list[dict[str, Any]]]:
        """The learning curve of each finished fold."""
        records = (self.record(fold) for fold in self.folds(only))
        return [record["curve"] for record in records if record and record.get("curve")]

    def training_nights(self, fold: int, *, with_validation: bool) -> list[DatasetNight]:
        split = self.dataset.folds[fold]
        subjects = split.train + split.validation if with_validation else split.train
        return self.dataset.nights_of([name for name in subjects if name not in split.test])

    def bank_path(self, fold: int, role: str) -> Path:
        assert self.recipe.bank is not None
        nights = self.training_nights(fold, with_validation=True)
        return bank_path(nights, role, self.recipe.bank, self.seed)

    def get_ready(self, folds: Sequence[int], compute: Compute) -> None:
        """Download what these folds need, before any of them starts."""
        if isinstance(self.initial, str):
            PRETRAINED[self.initial].fetch()
            warn_of_licence(PRETRAINED[self.initial].about)

    def fold_seed(self, fold: int) -> int:
        return int(np.random.SeedSequence([self.seed, fold]).generate_state(1)[0])

    @contextmanager
    def in_training(self, fold: int) -> Iterator["Run"]:
        """The run as this process can train it."""
        yield self

    def train(self, fresh: Any, data: Any) -> tuple[Any, Any, Any]:
        """From a new network and a `FoldData` to the trained one's predictor, its progress, and
        whether it fell back on the plain path."""
        from sleepnet.training.fitting import fit
        from sleepnet.training.trainer import traced_for

        # Balanced weights are constants of a trace, and differ between folds.
        traced = [
            self.channels,
            self.description["initial"],
            self.recipe.class_weight and [self.name, data.title],
        ]
        trainer, predictor = traced_for(fresh, self.recipe, traced)
        trainer.model.about = fresh.about  # not an earlier fold's
        return predictor, fit(trainer, predictor, data), trainer.steps.is_plain

    def new_network(self, fold: int, options: Mapping[str, Any]) -> Any:
        from sleepnet.models.files import create

        return create(
            self.recipe.network, options, seed=self.fold_seed(fold), mixed=self.recipe.mixed
        )
