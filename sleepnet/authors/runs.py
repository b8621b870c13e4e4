"""The authors' stored outputs as runs that are already trained, and their banks in our runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_softmax

from sleepnet.authors import files as authors_files
from sleepnet.authors.files import (
    RELEASES,
    AuthorsFile,
    StoredSystem,
    bank_file,
    output_file,
    stored_systems,
)
from sleepnet.authors.outputs import read_bank, read_logits
from sleepnet.backends.compute import Compute
from sleepnet.datasets.dataset import Dataset, differing_nights
from sleepnet.datasets.named import recipe_case
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.voting import aggregate
from sleepnet.features.cache import stages_of
from sleepnet.recipes.catalogue import MODELS, recipe_for
from sleepnet.recipes.recipe import AUTHORS, Recipe, sequence
from sleepnet.runs.run import Run
from sleepnet.stages import ROLES, STAGES


@dataclass(frozen=True, eq=False)
class AuthorsRun(Run):
    """A fold counts as finished once its file is downloaded. `system` is None if the authors
    released no outputs of this run, and then no fold ever finishes."""

    system: StoredSystem | None = None
    trains = False

    @cached_property
    def name(self) -> str:
        if self.system is None:
            return f"unreleased-{super().name}"
        return f"{AUTHORS}-{self.dataset.name}-{self.system.name}"

    def files(self, only: Sequence[int] | None = None) -> list[AuthorsFile]:
        if self.system is None:
            return []
        return [output_file(self.system, self.dataset.authors_folds[k]) for k in self.folds(only)]

    def record(self, fold: int) -> dict[str, Any] | None:
        files = self.files([fold])
        return {} if files and not files[0].missing_bytes else None

    def trainable_parameters(self, fold: int) -> None:
        return None

    def fold_predictions(self, fold: int) -> Predictions:
        """Their logits under our voting, which stays within each night."""
        nights = self.dataset.nights_of(self.dataset.folds[fold].test)
        labels, offsets = list(map(stages_of, nights)), self.recipe.options["output_offsets"]
        is_sequence, parts = self.recipe.is_sequence, []
        if odd := differing_nights(nights, list(map(len, labels))):
            raise SleepnetError(
                f"{self.fold_label(fold)}: the authors' outputs cannot be set beside these labels. "
                f"{odd} Check that --data holds the release that the authors used."
            )
        are_theirs = all(night.authors_epochs is None for night in nights)
        outputs = read_logits(self.files([fold])[0], labels, offsets, are_theirs=are_theirs)
        for night, stages, (anchors, logits) in zip(nights, labels, outputs, strict=True):
            epochs, logs = len(stages), log_softmax(logits, axis=-1)
            targets = anchors[:, None] + np.array(offsets)
            method = "geometric" if is_sequence else "multiplicative"
            voted = aggregate(logs, np.where(targets < epochs, targets, -1), epochs, method)
            # An epoch that was no input casts an even vote.
            heads = np.full((epochs, len(offsets), len(STAGES)), 1 / len(STAGES), np.float32)
            heads[anchors] = np.exp(logs)
            parts.append(
                Predictions.of_night(
                    night, np.arange(epochs), stages, voted, None if is_sequence else heads
                )
            )
        return Predictions.pooled(parts)


def authors_run(
    dataset: Dataset, model: str, channels: Sequence[str], recipe: Recipe
) -> AuthorsRun:
    """The authors' own run of `recipe`, which is a `released` one."""
    matches = [
        system
        for system in stored_systems()
        if (system.dataset, RELEASES[system.dataset].protocol) == (dataset.name, dataset.protocol)
        and dataset.authors_folds
        and ROLES[: system.channels] == tuple(channels)
        and _recipe_of(system) == recipe
    ]
    recipe = replace(recipe, name=AUTHORS)
    return AuthorsRun(dataset, model, tuple(channels), recipe, system=next(iter(matches), None))


def fetch_outputs(runs: Sequence[Run], only_folds: Sequence[int] | None = None) -> None:
    stored = [run for run in runs if isinstance(run, AuthorsRun)]
    authors_files.fetch([file for run in stored for file in run.files(only_folds)])


def require_authors_folds(dataset: Dataset, option: str, reason: str) -> None:
    if not dataset.authors_folds:
        raise SleepnetError(
            f"{option} needs the authors' own folds of Sleep-EDF or of all 200 MASS nights, "
            f"because {reason}. Use one of those datasets without --folds, or leave out {option}."
        )


def require_folds_for_banks(dataset: Dataset) -> None:
    reason = "with any other folds their banks have seen the test subjects, which would leak"
    require_authors_folds(dataset, "--banks authors", reason)


def require_folds_for_outputs(dataset: Dataset) -> None:
    require_authors_folds(dataset, "--recipe authors", "their outputs are stored fold by fold")


def released_models(dataset: Dataset) -> str:
    """For a message."""
    systems = [system for system in stored_systems() if system.dataset == dataset.name]
    models = ", ".join(dict.fromkeys(system.model for system in systems))
    channels = " or ".join(dict.fromkeys(",".join(ROLES[: s.channels]) for s in systems))
    protocol = RELEASES[dataset.name].protocol
    return f"{models}, with --channels {channels}, under the protocol {protocol}"


def _recipe_of(system: StoredSystem) -> Recipe:
    recipe = recipe_for(system.model, "released", recipe_case(system.dataset))
    return recipe.with_options(**sequence(system.length)) if system.length else recipe


class AuthorsBanksRun(Run):
    """Our training, behind the filter banks that the authors learned for each fold."""

    def get_ready(self, folds: Sequence[int], compute: Compute) -> None:
        authors_files.fetch([file for fold in folds for file in bank_files(self, fold)])

    def new_network(self, fold: int, options: Mapping[str, Any]) -> Any:
        model = super().new_network(fold, options)
        model.banks.assign(released_banks(self, fold))
        model.about.licence = authors_files.LICENCE
        return model


def bank_files(run: Run, fold: int) -> list[AuthorsFile]:
    number = run.dataset.authors_folds[fold]
    return [bank_file(run.dataset.name, role, number) for role in run.channels]


def released_banks(run: Run, fold: int) -> np.ndarray:
    authors_files.fetch(files := bank_files(run, fold))
    return np.stack(list(map(read_bank, files)))


def counterpart(run: Run) -> AuthorsRun | None:
    """The authors' own run of the same system, if they released its outputs."""
    if run.model not in MODELS or not run.trains or not run.dataset.authors_folds:
        return None
    recipe = recipe_for(run.model, "released", recipe_case(run.dataset.name))
    if recipe.is_sequence:
        recipe = recipe.with_options(**sequence(run.recipe.window_epochs))
    return authors_run(run.dataset, run.model, run.channels, recipe)
