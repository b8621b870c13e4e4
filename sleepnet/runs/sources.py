"""Turn a user's words for a dataset into the dataset and its folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sleepnet.datasets import mass
from sleepnet.datasets.cohort import ReadingOptions, cohort
from sleepnet.datasets.dataset import DEFAULT_FOLDS, Dataset, subject_folds, subjects_of
from sleepnet.datasets.sleep_edf import sleep_edf, sleep_edf_labels
from sleepnet.errors import SleepnetError
from sleepnet.features.cache import prepare

NAMED = ("sleep-edf", "mass")


@dataclass(frozen=True)
class Source:
    """`name` is "sleep-edf", "mass" or a cohort's CSV. `loaded` is set once it has been read."""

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
    ) -> Dataset:
        """The nights with these roles, in the `preferred` derivations where a file has them."""
        if self.loaded:
            dataset = self.loaded
        elif self.name not in NAMED:
            if self.data or self.protocol:
                raise SleepnetError(
                    "--data and --protocol are for sleep-edf and mass. Leave them out for a cohort."
                )
            return cohort(Path(self.name), roles, replace(self.reading, preferred=preferred or {}))
        elif self.reading != ReadingOptions():
            raise SleepnetError(
                f"{self.name} has fixed channels and units. Leave out those options."
            )
        else:
            dataset = named_dataset(self.name, self.data, self.protocol, labels_only=labels_only)
        if lacking := [role for role in roles or () if role not in dataset.roles]:
            raise SleepnetError(
                f"{self.name} has no usable {lacking[0].upper()} in every night. Use the channels "
                f"{','.join(dataset.roles)}."
            )
        return dataset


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
    if name == "sleep-edf":
        read = sleep_edf_labels if labels_only else sleep_edf
        return read(data, protocol or "in-bed", fetch=not planning)
    if labels_only and not (data and mass.holds_mass(data)):
        raise SleepnetError(
            "The authors' outputs on MASS hold no labels, so the labels of MASS are needed to "
            f"score them. {mass.HOW_TO_APPLY}"
        )
    dataset = mass.mass(data, protocol or "all")
    if planning or dataset.protocol != "all":
        return dataset
    cached = prepare(dataset.nights, dataset.roles)
    epochs = {night.name: len(c[0].stages) for night, c in zip(dataset.nights, cached, strict=True)}
    return mass.check_totals(dataset, epochs)


def with_folds(dataset: Dataset, count: int | None, source: object) -> Dataset:
    """Keep a named dataset's own folds unless a number is asked for."""
    if count is None and len(dataset.folds) > 1:
        return dataset
    folds = subject_folds(
        subjects_of(dataset.nights), DEFAULT_FOLDS if count is None else count, source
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
