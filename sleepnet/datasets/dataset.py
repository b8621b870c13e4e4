"""What every dataset provides: sources of nights, and folds by subject."""

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.series import StageSeries
from sleepnet.nights.night import Night, ReadingPlan
from sleepnet.signals.channels import Requested
from sleepnet.stages import channel_title, lead_of

DEFAULT_FOLDS = 5
_NIGHTS_NAMED = 10


@dataclass(frozen=True, eq=False)
class Timeline:
    """`kept` are the rows of the `reference` that have signal, and so are the night's epochs."""

    reference: StageSeries
    kept: np.ndarray
    periods: Sequence[Period]


@dataclass(frozen=True)
class DatasetNight:
    """A night that has not been read yet.

    Attributes:
        keys: for each role the night offers, a fingerprint of its files and of how they are read.
        load: reads the night with at least the given roles.
        epochs: roughly how many, for estimates of time.
        stages: reads the stages alone, where that needs no signal.
        authors_epochs: how many the papers' authors had, where no checksum vouches for the files.
        plan: opens the recording for a scorer's own choice of leads, unless a protocol fixes
            them.
        named_leads: the labels that the user gave for that choice.
        identity: the same for every copy of the recording, however it is named or read.
        signal: the same even for a copy with another patient in its header.
        epoch_seconds: those of its hypnogram, whose epochs are widened to 30 s.
        timeline: where its epochs and its lights lie in time, unless a protocol has cut it.
        with_leads: gives the night with other channels, such as eeg:Pz-Oz, unless a protocol fixes
            them.
        scorer: who gave its stages, if a cohort says so.
        other_scorings: by scorer, what reads their stage for each of its epochs.
        dataset: in a pool of several, the one that it comes from.
    """

    name: str
    subject: str
    keys: Mapping[str, str]
    load: Callable[[Sequence[str]], Night] = field(compare=False, repr=False)
    epochs: int = 1000
    stages: Callable[[], np.ndarray] | None = field(default=None, compare=False, repr=False)
    authors_epochs: int | None = None
    plan: Callable[[], ReadingPlan] | None = field(default=None, compare=False, repr=False)
    named_leads: Requested = field(default_factory=dict)
    identity: str = ""
    signal: str = ""
    epoch_seconds: int = 30
    timeline: Callable[[], Timeline] | None = field(default=None, compare=False, repr=False)
    with_leads: "Callable[[Sequence[str]], DatasetNight] | None" = field(
        default=None, compare=False, repr=False
    )
    scorer: str = ""
    other_scorings: Mapping[str, Callable[[], np.ndarray]] = field(
        default_factory=dict, compare=False, repr=False
    )
    dataset: str = ""

    @property
    def person(self) -> str:
        """The subject's name in its own dataset."""
        return self.subject.removeprefix(f"{self.dataset}/") if self.dataset else self.subject

    @property
    def identities(self) -> set[str]:
        return {self.identity, *self.signal.split("+")} - {""}


def identity_of(sha256: str) -> str:
    """From the checksum of a recording's file."""
    return sha256[:16]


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
        only_listed: whether the nights are mere names, which are good for planning alone.
        has_subjects: false for a cohort without that column, whose nights each stand for one.
        parts: in a pool, the name and the protocol of each dataset.
    """

    name: str
    nights: tuple[DatasetNight, ...]
    folds: tuple[Fold, ...]
    protocol: str | None = None
    verified: bool = False
    simulated: bool = False
    authors_folds: tuple[int, ...] = ()
    remark: str = ""
    only_listed: bool = False
    has_subjects: bool = True
    parts: Mapping[str, str | None] = field(default_factory=dict)

    @property
    def roles(self) -> tuple[str, ...]:
        """The roles that every night offers."""
        return tuple(r for r in self.nights[0].keys if all(r in n.keys for n in self.nights))

    def usual_channels(self) -> tuple[str, ...]:
        """Those to read when the user names none. No dataset of a pool loses a role unasked."""
        own = {
            name: replace(self, nights=nights).roles
            for name in self.parts
            if (nights := tuple(night for night in self.nights if night.dataset == name))
        }
        if any(set(roles) != set(self.roles) for roles in own.values()):
            listed = "; ".join(f"{name} has {','.join(roles)}" for name, roles in own.items())
            shared = f"Give --channels {','.join(self.roles)}, or leave" if self.roles else "Leave"
            raise SleepnetError(
                f"The datasets differ in their channels: {listed}. {shared} out a dataset that "
                "lacks what you need."
            )
        for role in sorted({own for night in self.nights for own in night.keys} - set(self.roles)):
            lacking = [night.name for night in self.nights if role not in night.keys]
            log.warning(
                f"{self.name}: the {channel_title(role)} is left out, because {len(lacking)} of "
                f"its {len(self.nights)} nights lack it ({', '.join(lacking[:_NIGHTS_NAMED])})."
            )
        return self.roles

    def with_channels(self, channels: Sequence[str]) -> "Dataset":
        """With these channels alone, of which some may name a lead that has not been looked for."""
        nights, named = [], list(filter(lead_of, channels))
        for night in self.nights:
            if named and named != list(filter(lead_of, night.keys)):  # its plan has their order too
                if night.with_leads is None:
                    raise SleepnetError(
                        f"{night.dataset or self.name}: its protocol fixes one lead for each role. "
                        "Give --channels the roles alone, as in eeg,eog."
                    )
                other = night.with_leads(channels)
                night = replace(night, keys=other.keys, load=other.load, plan=other.plan)
            keys = {own: night.keys[own] for own in channels if own in night.keys}
            nights.append(replace(night, keys=keys))
        return replace(self, nights=tuple(nights))

    @property
    def title(self) -> str:
        return f"SIMULATED {self.name}" if self.simulated else self.name

    def subjects_to_split(self) -> list[str]:
        if not self.has_subjects:
            raise SleepnetError(
                f"{self.name}: has no subject column, and no folder for each subject, so two "
                "nights of one person could land on both sides of a test. List the nights in a "
                "table with the columns recording,hypnogram,subject."
            )
        return subjects_of(self.nights)

    def of_subjects(self, subjects: Sequence[str]) -> "Dataset":
        nights = tuple(self.nights_of(subjects))
        return replace(self, nights=nights, folds=(), verified=False, authors_folds=())

    def nights_of(self, subjects: Sequence[str]) -> list[DatasetNight]:
        return [night for night in self.nights if night.subject in subjects]


def subjects_of(nights: Sequence[DatasetNight]) -> list[str]:
    return sorted({night.subject for night in nights})


def differing_nights(nights: Sequence[DatasetNight], epochs: Sequence[int]) -> str:
    """A sentence on those that have another number of epochs than the authors had, if any do."""
    odd = [
        f"{night.name} has {count:,} epochs, not {night.authors_epochs:,}"
        for night, count in zip(nights, epochs, strict=True)
        if night.authors_epochs not in (None, count)
    ]
    more = f"; and {len(odd) - _NIGHTS_NAMED} more" if len(odd) > _NIGHTS_NAMED else ""
    listed = "; ".join(odd[:_NIGHTS_NAMED]) + more
    return f"These differ from the authors' nights: {listed}." if odd else ""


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


def with_usual_folds(dataset: Dataset) -> Dataset:
    """Five, as for a cohort. A copy with fewer subjects gets none, and needs `--folds`."""
    subjects = subjects_of(dataset.nights)
    if len(subjects) < DEFAULT_FOLDS or not dataset.has_subjects:
        return dataset
    return replace(dataset, folds=subject_folds(subjects, DEFAULT_FOLDS, dataset.name))


def noting_absences(dataset: Dataset, expected: int) -> Dataset:
    if len(dataset.nights) == expected:
        return dataset
    remark = f"only {len(dataset.nights)} of its {expected} nights"
    log.warning(f"This copy of {dataset.name} has {remark}.")
    return replace(dataset, remark=remark)


def listing(
    name: str,
    subjects: Mapping[str, str],
    roles: Sequence[str],
    epochs: int,
    *,
    has_more_leads: bool = True,
) -> Dataset:
    """A dataset of mere names, from each night's subject."""

    def load(roles: Sequence[str]) -> Night:
        raise SleepnetError(f"The nights of {name} were only listed, and cannot be read.")

    def listed(night: str, channels: Sequence[str]) -> DatasetNight:
        keys = {own: f"{name}/{night}/{own}" for own in channels}
        other = partial(listed, night) if has_more_leads else None
        return DatasetNight(night, subjects[night], keys, load, epochs, with_leads=other)

    nights = tuple(listed(night, roles) for night in subjects)
    return with_usual_folds(Dataset(name, nights, (), only_listed=True))


@cache
def read_facts(name: str | Path) -> list[dict[str, str]]:
    """A small table that ships beside the code."""
    with (Path(__file__).parent / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
