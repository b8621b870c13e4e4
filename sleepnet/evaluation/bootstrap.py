"""95 % intervals from resampling the subjects. Epochs of one subject are not independent.

The plain percentile interval is too narrow with few subjects. So an interval here is the value plus
or minus Student's t times a standard error, which is the larger of the bootstrap's and the
jackknife's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from sleepnet.evaluation.metrics import all_metrics

RESAMPLES = 2000
MIN_SUBJECTS = 8  # for a verdict; with fewer, one unusual subject decides too often
TOO_FEW = "too few subjects"


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def ends_as_json(self) -> list[float | None]:
        return [end if np.isfinite(end) else None for end in (self.low, self.high)]


def _resampled(by_subject: np.ndarray) -> np.ndarray:
    """The pooled counts, then those of each bootstrap resample, then those without each subject.

    Equal lengths get equal draws, which is what pairs two systems.
    """
    count = len(by_subject)
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    return np.tensordot(np.vstack([np.ones(count), drawn, 1 - np.eye(count)]), by_subject, axes=1)


def _estimate(values: np.ndarray, lowest: float = 0.0) -> Estimate:
    drawn, left_out = (part[np.isfinite(part)] for part in np.split(values[1:], [RESAMPLES]))
    count = len(values) - 1 - RESAMPLES
    if count < 2 or not len(drawn) or not len(left_out):
        return Estimate(float(values[0]), np.nan, np.nan)
    variance = max(drawn.var() * count / (count - 1), left_out.var() * (count - 1))
    reach = stdtrit(count - 1, 0.975) * np.sqrt(variance)
    low, high = np.clip([values[0] - reach, values[0] + reach], min(lowest, values[0]), 1)
    return Estimate(float(values[0]), float(low), float(high))


def estimates(matrices: np.ndarray) -> dict[str, Estimate]:
    """Every pooled metric, from one confusion matrix for each subject."""
    return {
        name: _estimate(values, -1 if name == "kappa" else 0)
        for name, values in all_metrics(_resampled(matrices)).items()
    }


def share(parts: np.ndarray, wholes: np.ndarray) -> Estimate:
    """A pooled ratio, from two counts for each subject."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return _estimate(_resampled(parts) / _resampled(wholes))


def paired_difference(first: np.ndarray, second: np.ndarray, metric: str) -> Estimate:
    """`first` minus `second`, each resample taking the same subjects from both."""
    if first.shape != second.shape:
        raise ValueError(f"Expected the same subjects, got {first.shape} and {second.shape}")
    return _estimate(
        all_metrics(_resampled(first))[metric] - all_metrics(_resampled(second))[metric], -1
    )


def verdict(difference: Estimate, subjects: int, margin: float | None = None) -> str:
    """Judge "first beats second" or, with a margin, "they differ by less than the margin"."""
    if subjects < MIN_SUBJECTS:
        return TOO_FEW
    if margin is None:
        holds, reversed_ = difference.low > 0, difference.high < 0
    else:
        holds = -margin < difference.low and difference.high < margin
        reversed_ = difference.low > margin or difference.high < -margin
    return "holds" if holds else "reversed" if reversed_ else "undecided"
