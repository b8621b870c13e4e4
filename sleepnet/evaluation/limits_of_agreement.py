"""How far each night's sleep statistics lie from the reference's, after Bland and Altman (1986)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sleepnet.datasets.dataset import DatasetNight, Timeline
from sleepnet.datasets.night_inputs import given_lights
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.statistics import statistics_of
from sleepnet.hypnograms.lights import settled_periods
from sleepnet.hypnograms.series import StageSeries
from sleepnet.stages import UNSCORED

_DEVIATIONS = 1.96
_FEWEST_TO_DRIVE, _DRIVEN = 5, 2 / 3  # nights, and the share of the width that is left without one


@dataclass(frozen=True, eq=False)
class Limits:
    """For the nights on which both sides define the statistic. `subjects` has each night's."""

    nights: list[str]
    reference: np.ndarray
    model: np.ndarray
    subjects: list[str]

    @property
    def differences(self) -> np.ndarray:
        return self.model - self.reference

    @property
    def bias(self) -> float:
        return float(self.differences.mean())

    @property
    def ends(self) -> tuple[float, float] | None:
        if len(self.nights) < 2:
            return None
        reach = _DEVIATIONS * _deviation(self.differences, np.array(self.subjects))
        return self.bias - reach, self.bias + reach

    @property
    def has_repeats(self) -> bool:
        return 1 < len(set(self.subjects)) < len(self.subjects)

    @property
    def outliers(self) -> list[str]:
        """The nights beyond the limits, and one that has widened them to take itself in."""
        low, high = self.ends or (-np.inf, np.inf)
        pairs = zip(self.nights, self.differences, strict=True)
        beyond = [night for night, gap in pairs if not low - 1e-9 <= gap <= high + 1e-9]
        return list(dict.fromkeys([*beyond, *filter(None, [self.driver])]))

    def without(self, night: str) -> "Limits":
        kept = np.flatnonzero(np.array(self.nights) != night)
        names, subjects = ([own[row] for row in kept] for own in (self.nights, self.subjects))
        return Limits(names, self.reference[kept], self.model[kept], subjects)

    @property
    def driver(self) -> str | None:
        """The night without which the limits would be a third narrower, if there is one."""
        if len(self.nights) < _FEWEST_TO_DRIVE:
            return None
        night = self.nights[int(np.abs(self.differences - self.bias).argmax())]
        width, rest = (np.ptp(own.ends or 0) for own in (self, self.without(night)))
        return night if rest < _DRIVEN * width else None


def _deviation(differences: np.ndarray, subjects: np.ndarray) -> float:
    """Of one night's difference. Where subjects have several nights, it adds the variances between
    and within them, as Bland and Altman (2007) do for a true value that varies."""
    _, which, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    nights, people = len(differences), len(counts)
    if not 1 < people < nights:
        return float(differences.std(ddof=1))
    means = np.bincount(which, differences) / counts
    within = np.sum((differences - means[which]) ** 2) / (nights - people)
    between = np.sum(counts * (means - differences.mean()) ** 2) / (people - 1)
    nights_each = (nights**2 - np.sum(counts**2)) / ((people - 1) * nights)
    return float(np.sqrt(within + max(0.0, between - within) / nights_each))


@dataclass(frozen=True)
class PeriodFigures:
    """The statistics of one sleep period, as the reference and as the model have them."""

    name: str
    night: DatasetNight
    reference: Mapping[str, Any]
    model: Mapping[str, Any]


def period_figures(found: Predictions, tested: Sequence[DatasetNight]) -> list[PeriodFigures]:
    """Both sides have the night's lights, and share the reference's unscored epochs."""
    periods, predicted, names = [], found.stages, set(found.night)
    for night in sorted((own for own in tested if own.name in names), key=lambda own: own.name):
        rows = found.night == night.name
        line = night.timeline() if night.timeline else _as_cut(night, found.reference[rows])
        stages = line.reference.stages.copy()
        stages[line.kept] = np.where(stages[line.kept] == UNSCORED, UNSCORED, predicted[rows])
        sides = line.reference, replace(line.reference, stages=stages)
        for number, period in enumerate(line.periods if (stages != UNSCORED).any() else (), 1):
            name = f"{night.name}, period {number}" if len(line.periods) > 1 else night.name
            periods.append(PeriodFigures(name, night, *(statistics_of(s, period) for s in sides)))
    return periods


def limits_of_agreement(periods: Sequence[PeriodFigures], keys: Iterable[str]) -> dict[str, Limits]:
    limits = {}
    for key in keys:
        if known := [own for own in periods if None not in (own.reference[key], own.model[key])]:
            limits[key] = Limits(
                [own.name for own in known],
                np.array([own.reference[key] for own in known], float),
                np.array([own.model[key] for own in known], float),
                [own.night.subject for own in known],
            )
    return limits


def _as_cut(night: DatasetNight, stages: np.ndarray) -> Timeline:
    series = StageSeries(night.name, stages, night.epoch_seconds)
    return Timeline(series, np.arange(len(stages)), settled_periods(series, given_lights({}), {}))
