"""How far each night's sleep statistics lie from the reference's, after Bland and Altman (1986)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sleepnet.datasets.dataset import DatasetNight, Timeline
from sleepnet.datasets.night_inputs import given_lights
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.statistics import statistics_of
from sleepnet.hypnograms.lights import settled_periods
from sleepnet.hypnograms.series import StageSeries
from sleepnet.stages import UNSCORED

_DEVIATIONS = 1.96


@dataclass(frozen=True, eq=False)
class Limits:
    """For the nights on which both sides define the statistic."""

    nights: list[str]
    reference: np.ndarray
    model: np.ndarray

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
        reach = _DEVIATIONS * float(self.differences.std(ddof=1))
        return self.bias - reach, self.bias + reach


def limits_of_agreement(
    found: Predictions, tested: Sequence[DatasetNight], keys: Sequence[str]
) -> dict[str, Limits]:
    """Both sides have the night's lights, and share the reference's unscored epochs."""
    nights, predicted, names = {}, found.stages, set(found.night)
    for night in sorted((own for own in tested if own.name in names), key=lambda own: own.name):
        rows = found.night == night.name
        line = night.timeline() if night.timeline else _as_cut(night, found.reference[rows])
        stages = line.reference.stages.copy()
        stages[line.kept] = np.where(stages[line.kept] == UNSCORED, UNSCORED, predicted[rows])
        sides = line.reference, replace(line.reference, stages=stages)
        for number, period in enumerate(line.periods if (stages != UNSCORED).any() else (), 1):
            name = f"{night.name}, period {number}" if len(line.periods) > 1 else night.name
            nights[name] = [statistics_of(side, period) for side in sides]
    limits = {}
    for key in keys:
        pairs = {night: [side[key] for side in sides] for night, sides in nights.items()}
        if pairs := {night: pair for night, pair in pairs.items() if None not in pair}:
            limits[key] = Limits(list(pairs), *np.array(list(pairs.values()), float).T)
    return limits


def _as_cut(night: DatasetNight, stages: np.ndarray) -> Timeline:
    series = StageSeries(night.name, stages, night.epoch_seconds)
    return Timeline(series, np.arange(len(stages)), settled_periods(series, given_lights({}), {}))
