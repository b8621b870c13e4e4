"""95 % intervals from a bootstrap over subjects. Epochs of one subject are not independent."""

from dataclasses import dataclass

import numpy as np

from sleepnet.evaluation.scores import scores

RESAMPLES = 2000


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def ends_as_json(self) -> list[float | None]:
        return [end if np.isfinite(end) else None for end in (self.low, self.high)]


def _resampled(by_subject: np.ndarray) -> np.ndarray:
    """The pooled counts, then those of each resample. Equal lengths get equal draws."""
    count = len(by_subject)
    weights = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    return np.tensordot(np.vstack([np.ones(count), weights]), by_subject, axes=1)


def _estimate(values: np.ndarray) -> Estimate:
    defined = values[1:][np.isfinite(values[1:])]
    low, high = np.percentile(defined, [2.5, 97.5]) if len(defined) else (np.nan, np.nan)
    return Estimate(float(values[0]), float(low), float(high))


def estimates(matrices: np.ndarray) -> dict[str, Estimate]:
    """Every pooled score, from one confusion matrix for each subject."""
    return {name: _estimate(values) for name, values in scores(_resampled(matrices)).items()}


def share(parts: np.ndarray, wholes: np.ndarray) -> Estimate:
    """A pooled ratio, from two counts for each subject."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return _estimate(_resampled(parts) / _resampled(wholes))


def paired_difference(first: np.ndarray, second: np.ndarray, metric: str) -> Estimate:
    """`first` minus `second`, each resample taking the same subjects from both."""
    if first.shape != second.shape:
        raise ValueError(f"Expected the same subjects, got {first.shape} and {second.shape}")
    return _estimate(scores(_resampled(first))[metric] - scores(_resampled(second))[metric])


def verdict(difference: Estimate, margin: float | None = None) -> str:
    """Judge "first beats second" or, with a margin, "they differ by less than the margin"."""
    if margin is None:
        holds, reversed_ = difference.low > 0, difference.high < 0
    else:
        holds = -margin < difference.low and difference.high < margin
        reversed_ = difference.low > margin or difference.high < -margin
    return "holds" if holds else "reversed" if reversed_ else "undecided"
