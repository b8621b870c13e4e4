"""Turn a user's words for a dataset into the dataset and its folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.datasets.cohort import ReadingOptions, cohort
from sleepnet.datasets.dataset import DEFAULT_FOLDS, Dataset, fold_testing, subject_folds
from sleepnet.datasets.named import BY_DATASET, DATASETS, named
from sleepnet.datasets.pool import dataset_folds, pooled
from sleepnet.errors import SleepnetError
from sleepnet.features.cache import prepare
from sleepnet.stages import channel_title, lead_of


@dataclass(frozen=True)
class DatasetChoice:
    """`name` is a named dataset's, or a cohort's CSV. `loaded` is set once it has been listed.

    A pool has the choice of each dataset among its `parts`.
    """

    name: str
    data: Path | None = None
    protocol: str | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    loaded: Dataset | None = None
    parts: Sequence["DatasetChoice"] = ()

    @classmethod
    def pool(cls, parts: Sequence["DatasetChoice"]) -> "DatasetChoice":
        parts = [own for part in parts for own in _parts_of(part)]
        return cls(" + ".join(part.name for part in parts), parts=parts)

    def load(
        self,
        roles: Sequence[str] | None,
        preferred: Mapping[str, str] | None = None,
        *,
        labels_only: bool = False,
        planning: bool = False,
        listing: bool = False,
    ) -> Dataset:
        """The nights with these roles, in the `preferred` derivations where a file has them.

        While `listing`, a named dataset that is not on disk gives the mere names of its nights.
        """
        if self.loaded and (listing or not self.loaded.only_listed):
            dataset = self.loaded
        elif self.parts:
            options = {"labels_only": labels_only, "planning": planning, "listing": listing}
            # Each part checks the roles itself, so that an error names the one that lacks them.
            asked = None if self.loaded else roles
            each = [part.load(asked, preferred, **options) for part in self.parts]
            dataset = pooled(dict(zip(_names(self.parts, each), each, strict=True)))
            dataset = self._as_listed(dataset, self.loaded) if self.loaded else dataset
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
        elif listing and self.data is None and (entry := named(self.name)).how_to_get:
            dataset = entry.listed(entry.protocol(self.protocol))
        else:
            planning = planning or (listing and self.data is None)
            dataset = named_dataset(
                self.name, self.data, self.protocol, planning=planning, labels_only=labels_only
            )
            dataset = self._as_listed(dataset, self.loaded) if self.loaded else dataset
        offered = dataset.roles
        if roles and any(map(lead_of, roles)):
            dataset = dataset.with_channels(roles)
        if lacking := [role for role in roles or () if role not in dataset.roles]:
            owners = {night.dataset for night in dataset.nights if lacking[0] not in night.keys}
            raise SleepnetError(
                f"{min(owners) or self.name} has no usable {channel_title(lacking[0])} in every "
                f"night. Use the channels {','.join(offered)}."
            )
        return dataset

    def _as_listed(self, real: Dataset, listed: Dataset) -> Dataset:
        """The real nights, with the channels, subjects and folds that were chosen from a list."""
        is_narrowed = all(tuple(night.keys) == listed.roles for night in listed.nights)
        real = real.with_channels(listed.roles) if is_narrowed else real
        found = {night.name: night for night in real.nights}
        if not self.parts and listed.folds == named(self.name).listed(listed.protocol).folds:
            return replace(real, nights=tuple(found.values()))
        if lacking := [night.name for night in listed.nights if night.name not in found]:
            raise SleepnetError(
                f"This copy of {self.name} lacks {', '.join(lacking[:5])}. Add them."
            )
        nights = tuple(found[night.name] for night in listed.nights)
        return replace(real, nights=nights, folds=listed.folds, verified=False, authors_folds=())


def _parts_of(choice: DatasetChoice) -> Sequence[DatasetChoice]:
    if choice.parts and choice.loaded:
        raise SleepnetError(f"{choice.name} is a pool already. List its datasets with the others.")
    return choice.parts or [choice]


def _names(choices: Sequence[DatasetChoice], datasets: Sequence[Dataset]) -> list[str]:
    """A cohort is named after its folder. Where that tells none apart, its file's name counts."""
    paths = [Path(choice.name).resolve() for choice in choices]
    options = [
        [choice.name] * 3
        if choice.name in DATASETS
        else [dataset.name, path.stem, f"{path.parent.name}-{path.stem}"]
        for choice, dataset, path in zip(choices, datasets, paths, strict=True)
    ]
    for names in zip(*options, strict=True):
        if len(set(names)) == len(names):
            return list(names)
    raise SleepnetError(
        f"{', '.join(choice.name for choice in choices)}: two of these datasets have the same "
        "name. Give each once, and keep each cohort in a folder with a name of its own."
    )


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


def with_folds(dataset: Dataset, count: int | str | None, source: object) -> Dataset:
    """Keep a named dataset's own folds unless others are asked for."""
    if count is None and len(dataset.folds) > 1:
        return dataset
    if count == BY_DATASET:
        return replace(dataset, folds=dataset_folds(dataset))
    number = DEFAULT_FOLDS if count is None else int(count)
    folds = subject_folds(dataset.subjects_to_split(), number, source)
    return replace(dataset, folds=folds, verified=False, authors_folds=())


def chosen_folds(numbers: Sequence[int] | None, dataset: Dataset) -> tuple[int, ...] | None:
    """The positions of the folds that `--only-folds` numbers from 1; None for all."""
    if numbers and max(numbers) > len(dataset.folds):
        raise SleepnetError(
            f"--only-folds asks for fold {max(numbers)}, but {dataset.name} has "
            f"{len(dataset.folds)} folds, numbered from 1."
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
