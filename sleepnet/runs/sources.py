"""Turn a command's words for a dataset into the dataset."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sleepnet.datasets import mass
from sleepnet.datasets.dataset import DEFAULT_FOLDS, Dataset, subject_folds, subjects_of
from sleepnet.datasets.sleep_edf import sleep_edf, sleep_edf_labels
from sleepnet.errors import SleepnetError
from sleepnet.features.cache import prepare

NAMED = ("sleep-edf", "mass")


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
