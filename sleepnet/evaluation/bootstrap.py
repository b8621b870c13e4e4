"""95 % intervals from resampling the subjects. Epochs of one subject are not independent.

The plain percentile interval is too narrow with few subjects. So an interval here is the value plus
or minus Student's t times a standard error, which is the larger of the bootstrap's and the
jackknife's.

Matrices are (subjects, 5, 5), or (seeds, subjects, 5, 5). With several seeds the value is their
mean, and the variance of that mean joins the subjects' variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import stdtrit

from sleepnet.evaluation.metrics import all_metrics

RESAMPLES = 2000
MIN_SUBJECTS = 8  # for a verdict; with fewer, one unusual subject decides too often
TOO_FEW = "too few subjects"
_ENOUGH_FREEDOM = 4
_SMALLEST_P = 1e-12

Spread = tuple[float, float]  # a variance, and its degrees of freedom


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


def _of_subjects(values: np.ndarray) -> Spread:
    drawn, left_out = (part[np.isfinite(part)] for part in np.split(values[1:], [RESAMPLES]))
    count = len(values) - 1 - RESAMPLES
    if count < 2 or not len(drawn) or not len(left_out):
        return np.nan, 1
    return max(drawn.var() * count / (count - 1), left_out.var() * (count - 1)), count - 1


def _joined(spreads: Sequence[Spread]) -> Spread:
    """Their sum, with Welch and Satterthwaite's degrees of freedom."""
    total = sum(variance for variance, _ in spreads)
    return total, total**2 / sum(v**2 / freedom for v, freedom in spreads) if total else 1


def _reach(values: np.ndarray, seeds: Sequence[Spread], p: float = 0.05) -> float:
    """Half the interval. Joined degrees of freedom are too bold with very few seeds, so then each
    variance keeps its own t, as Banerjee (1961) has it."""
    spreads = [_of_subjects(values), _joined(seeds)]
    if sum(freedom for _, freedom in seeds) >= _ENOUGH_FREEDOM:
        spreads = [_joined(spreads)]
    return np.sqrt(sum(stdtrit(freedom, p / 2) ** 2 * variance for variance, freedom in spreads))


def _estimate(values: np.ndarray, lowest: float = 0.0, seeds: Sequence[Spread] = ()) -> Estimate:
    reach = _reach(values, seeds)
    low, high = np.clip([values[0] - reach, values[0] + reach], min(lowest, values[0]), 1)
    return Estimate(float(values[0]), float(low), float(high))


def _over_seeds(matrices: np.ndarray, metric: str) -> tuple[np.ndarray, list[Spread]]:
    """The resampled values of the seeds' mean, and how far the seeds move it."""
    seeds = matrices.reshape(-1, *matrices.shape[-3:])
    values, count = np.stack([all_metrics(_resampled(own))[metric] for own in seeds]), len(seeds)
    spreads: list[Spread] = [(values[:, 0].var(ddof=1) / count, count - 1)] if count > 1 else []
    return values.mean(axis=0), spreads


def estimate(matrices: np.ndarray, metric: str) -> Estimate:
    values, seeds = _over_seeds(matrices, metric)
    return _estimate(values, -1 if metric == "kappa" else 0, seeds)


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


def _paired(first: np.ndarray, second: np.ndarray, metric: str) -> tuple[np.ndarray, list[Spread]]:
    if first.shape[-3:] != second.shape[-3:]:
        raise ValueError(f"Expected the same subjects, got {first.shape} and {second.shape}")
    (values, seeds), (others, their_seeds) = (_over_seeds(m, metric) for m in (first, second))
    return values - others, seeds + their_seeds


def paired_difference(first: np.ndarray, second: np.ndarray, metric: str) -> Estimate:
    """`first` minus `second`, each resample taking the same subjects from both."""
    values, seeds = _paired(first, second, metric)
    return _estimate(values, -1, seeds)


def paired_p_value(first: np.ndarray, second: np.ndarray, metric: str) -> float:
    """Two-sided: the level at which the interval of their difference just reaches 0."""
    values, seeds = _paired(first, second, metric)

    def excess(log_p: float) -> float:
        return _reach(values, seeds, np.exp(log_p)) - abs(values[0])

    if np.isnan(widest := excess(np.log(_SMALLEST_P))):
        return np.nan
    if abs(values[0]) < _SMALLEST_P or widest < 0:
        return _SMALLEST_P if widest < -_SMALLEST_P else 1.0
    return float(np.exp(scipy.optimize.brentq(excess, np.log(_SMALLEST_P), 0)))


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
