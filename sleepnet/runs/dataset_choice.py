"""Turn a user's words for a dataset into the dataset and its folds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.dataset import DEFAULT_FOLDS, Dataset, fold_testing
from sleepnet.datasets.named import DATASETS, named
from sleepnet.errors import SleepnetError
from sleepnet.features.cache import prepare

if TYPE_CHECKING:
    pass

from collections.abc import Mapping
from dataclasses import dataclass, field

from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.dataset import subject_folds


@dataclass(frozen=True)
class DatasetChoice:
    """`name` is a named dataset's, or a cohort's CSV. `loaded` is set once it has been listed."""

    name: str
    data: Path | None = None
    protocol: str | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    loaded: Dataset | None = None

    def load(
        self,
        roles: Sequence[str] | None,
        preferred: Mapping[str, str] | None = None,
        *,
        labels_only: bool = False,
        planning: bool = False,
    ) -> Dataset:
        """The nights with these roles, in the `preferred` derivations where a file has them."""
        if self.loaded and not self.loaded.only_listed:
            dataset = self.loaded
        elif self.name not in DATASETS:
            if self.data or self.protocol:
                raise SleepnetError(
                    "--data and --protocol are for sleep-edf and mass, or another named dataset. "
                    "Leave them out for a cohort."
                )
            return cohort(Path(self.name), roles, replace(self.reading, preferred=preferred or {}))
        elif self.reading != ReadingOptions():
            raise SleepnetError(
                f"{self.name} has fixed channels and units. Leave out those options."
            )
        else:
            dataset = named_dataset(
                self.name, self.data, self.protocol, planning=planning, labels_only=labels_only
            )
            dataset = self._as_listed(dataset, self.loaded) if self.loaded else dataset
        if lacking := [role for role in roles or () if role not in dataset.roles]:
            raise SleepnetError(
                f"{self.name} has no usable {lacking[0].upper()} in every night. Use the channels "
                f"{','.join(dataset.roles)}."
            )
        return dataset

    def _as_listed(self, real: Dataset, listed: Dataset) -> Dataset:
        """The real nights, with the channels, subjects and folds that were chosen from a list."""
        found = {
            night.name: replace(
                night, keys={r: k for r, k in night.keys.items() if r in listed.roles}
            )
            for night in real.nights
        }
        if listed.folds == named(self.name).listed(listed.protocol).folds:
            return replace(real, nights=tuple(found.values()))
        if lacking := [night.name for night in listed.nights if night.name not in found]:
            raise SleepnetError(
                f"This copy of {self.name} lacks {', '.join(lacking[:5])}. Add them."
            )
        nights = tuple(found[night.name] for night in listed.nights)
        return replace(real, nights=nights, folds=listed.folds, verified=False, authors_folds=())


def named_dataset(
    name: str,
    data: Path | None,
    protocol: str | None,
    *,
    planning: bool = False,
    labels_only: bool = False,
) -> Dataset:
    """While `planning`, nothing is downloaded or prepared. `labels_only` serves re-scoring."""
    if data is not None and not data.is_dir():
        raise SleepnetError(f"--data {data}: no such folder. Check the path.")
    entry = named(name)
    protocol = entry.protocol(protocol)
    if planning and data is None and entry.missing_bytes(not labels_only):
        return entry.listed(protocol)
    dataset = ((labels_only and entry.labels) or entry.load)(data, protocol)
    if planning or entry.checked is None:
        return dataset

    def count() -> dict[str, int]:
        cached = prepare(dataset.nights, dataset.roles)
        return {n.name: len(c[0].stages) for n, c in zip(dataset.nights, cached, strict=True)}

    return entry.checked(dataset, count)


def with_folds(dataset: Dataset, count: int | None, source: object) -> Dataset:
    """Keep a named dataset's own folds unless a number is asked for."""
    if count is None and len(dataset.folds) > 1:
        return dataset
    folds = subject_folds(
        dataset.subjects_to_split(), DEFAULT_FOLDS if count is None else count, source
    )
    return replace(dataset, folds=folds, verified=False, authors_folds=())


def chosen_folds(numbers: Sequence[int] | None, dataset: Dataset) -> tuple[int, ...] | None:
    """The positions of the folds that `--only-folds` numbers from 1; None for all."""
    if numbers and max(numbers) > len(dataset.folds):
        raise SleepnetError(
            f"--only-folds {max(numbers)}: {dataset.name} has {len(dataset.folds)} folds, "
            "numbered from 1."
        )
    return tuple(sorted({number - 1 for number in numbers})) if numbers else None


def split_by(splitter: Any, dataset: Dataset) -> Dataset:
    groups, subjects = np.array([n.subject for n in dataset.nights]), dataset.subjects_to_split()
    try:
        splits = list(splitter.split(groups, groups=groups))
    except (ValueError, TypeError) as error:
        raise SleepnetError(f"folds={splitter!r} cannot split these nights: {error}") from error
    tested = [sorted(set(groups[test].tolist())) for _, test in splits]
    is_whole = all(len(train) + len(test) == len(groups) for train, test in splits)
    if sorted(name for test in tested for name in test) != subjects or not is_whole:
        raise SleepnetError(
            f"folds={splitter!r} does not test each subject in exactly one fold, against all the "
            "others. Use a splitter that does, such as GroupKFold or LeaveOneGroupOut."
        )
    folds = tuple(fold_testing(test, subjects, turn) for turn, test in enumerate(tested))
    return replace(dataset, folds=folds, verified=False, authors_folds=())
