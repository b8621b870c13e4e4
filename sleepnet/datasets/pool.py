"""Several datasets as one. The name of each night and subject begins with that of its dataset."""

from collections.abc import Mapping
from dataclasses import replace

from sleepnet.datasets.dataset import Dataset, DatasetNight, Fold, fold_testing, with_usual_folds
from sleepnet.errors import SleepnetError


def pooled(parts: Mapping[str, Dataset]) -> Dataset:
    """The order of the `parts`, which are given by name, changes no result."""
    parts = dict(sorted(parts.items()))
    nights = [
        replace(own, name=f"{name}/{own.name}", subject=f"{name}/{own.subject}", dataset=name)
        for name, part in parts.items()
        for own in part.nights
    ]
    holders: dict[str, DatasetNight] = {}
    for night in nights:
        for identity in night.identities:
            if (first := holders.setdefault(identity, night)).dataset != night.dataset:
                raise SleepnetError(
                    f"{first.name} and {night.name} are the same recording, which could be both "
                    "trained on and tested. Pool only datasets that share no night."
                )
    pool = Dataset(
        " + ".join(parts),
        tuple(nights),
        folds=(),
        simulated=any(part.simulated for part in parts.values()),
        remark="; ".join(f"{name}: {part.remark}" for name, part in parts.items() if part.remark),
        only_listed=any(part.only_listed for part in parts.values()),
        has_subjects=all(part.has_subjects for part in parts.values()),
        parts={name: part.protocol for name, part in parts.items()},
    )
    return with_usual_folds(pool)


def dataset_folds(pool: Dataset) -> tuple[Fold, ...]:
    """Each tests one dataset, of which it has seen nothing."""
    names = sorted({night.dataset for night in pool.nights})
    if len(names) < 2:
        raise SleepnetError(
            f"--folds by-dataset: {pool.name} is one dataset. Give several, or a number of folds."
        )
    subjects = pool.subjects_to_split()
    return tuple(
        fold_testing([own for own in subjects if own.startswith(f"{name}/")], subjects, turn)
        for turn, name in enumerate(names)
    )
