"""How far each night's sleep statistics lie from the reference's, after Bland and Altman (1986)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.statistics import sleep_statistics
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
    found: Predictions, epoch_seconds: Mapping[str, int], keys: Sequence[str]
) -> dict[str, Limits]:
    """Both sides cover the reference's first to last scored epoch, and share its unscored ones."""
    nights, stages = {}, np.where(found.reference == UNSCORED, UNSCORED, found.stages)
    for night in map(str, np.unique(found.night)):
        if len(rows := np.flatnonzero((found.night == night) & (found.reference != UNSCORED))):
            sides = (side[rows[0] : rows[-1] + 1] for side in (found.reference, stages))
            nights[night] = [sleep_statistics(side, epoch_seconds[night]) for side in sides]
    limits = {}
    for key in keys:
        pairs = {night: [side[key] for side in sides] for night, sides in nights.items()}
        if pairs := {night: pair for night, pair in pairs.items() if None not in pair}:
            limits[key] = Limits(list(pairs), *np.array(list(pairs.values()), float).T)
    return limits
