"""What every dataset provides: sources of nights, and folds by subject."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sleepnet.datasets.night import Night
from sleepnet.errors import SleepnetError

DEFAULT_FOLDS = 5


@dataclass(frozen=True)
class NightSource:
    """A night that has not been read yet.

    Attributes:
        keys: for each role the night offers, a fingerprint of its files and of how they are read.
        load: reads the night with at least the given roles.
        epochs: roughly how many, for estimates of time.
        stages: reads the stages alone, where that needs no signal.
    """

    name: str
    subject: str
    keys: Mapping[str, str]
    load: Callable[[Sequence[str]], Night] = field(compare=False, repr=False)
    epochs: int = 1000
    stages: Callable[[], np.ndarray] | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Fold:
    """Subjects. A recipe that needs no validation trains on `validation` too."""

    train: tuple[str, ...]
    validation: tuple[str, ...]
    test: tuple[str, ...]


@dataclass(frozen=True)
class Dataset:
    """Nights, and the folds that cross-validate them.

    Attributes:
        verified: whether these are the paper's own files, all of them, in the paper's folds.
        authors_folds: the authors' number for each fold; empty unless the folds are theirs.
        remark: what every table must say about this copy of the data.
    """

    name: str
    nights: tuple[NightSource, ...]
    folds: tuple[Fold, ...]
    protocol: str | None = None
    verified: bool = False
    simulated: bool = False
    authors_folds: tuple[int, ...] = ()
    remark: str = ""

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles that every night offers."""
        return tuple(r for r in self.nights[0].keys if all(r in n.keys for n in self.nights))

    def nights_of(self, subjects: Sequence[str]) -> list[NightSource]:
        return [night for night in self.nights if night.subject in subjects]


def subjects_of(nights: Sequence[NightSource]) -> list[str]:
    return sorted({night.subject for night in nights})


def fold_testing(test: Sequence[str], subjects: Sequence[str], turn: int = 0) -> Fold:
    """Hold out about a sixth of the other subjects, evenly spread and different in each turn."""
    others = [subject for subject in subjects if subject not in test]
    count = max(1, round(len(others) / 6)) if len(others) > 1 else 0
    held = {others[(turn + i * len(others) // count) % len(others)] for i in range(count)}
    return Fold(tuple(s for s in others if s not in held), tuple(sorted(held)), tuple(test))


def subject_folds(subjects: Sequence[str], count: int, source: object) -> tuple[Fold, ...]:
    """Fold k tests the sorted subjects [k::count]."""
    subjects = sorted(set(subjects))
    if len(subjects) < 2:
        raise SleepnetError(f"{source}: has one subject, and cross-validation needs at least 2.")
    if not 2 <= count <= len(subjects):
        raise SleepnetError(
            f"{source}: cannot make {count} folds from {len(subjects)} subjects. "
            f"--folds must lie between 2 and {len(subjects)}."
        )
    return tuple(fold_testing(subjects[k::count], subjects, k) for k in range(count))
