"""Learn what each stage looks like in one night, from a first scoring of that night.

No reference is read. Epochs that the network is sure of lend their stage to others like them.
"""

import numpy as np
from scipy.special import log_softmax, softmax

from sleepnet.features.store import EpochStore
from sleepnet.features.summaries import SPREAD_LIMIT, TYPICAL_SPREAD

_RIDGE = 0.3  # in squared typical spreads; a night has few epochs for its hundreds of features
_ABSENT = 1e-6
_MIN_EPOCHS = 240  # on fewer, the discriminant only repeats the first pass more loudly


def revised(
    store: EpochStore, night: slice, probabilities: np.ndarray, weight: float, temperature: float
) -> np.ndarray:
    """Blend in the night's own discriminant. Flagged epochs neither shape it nor hear it."""
    sound = np.flatnonzero(~store.flagged[night].any(axis=1))
    if not weight or len(sound) < _MIN_EPOCHS:
        return probabilities
    relative = store.take(night.start + sound)[:, 0].reshape(len(sound), -1)
    first = temperature * np.log(probabilities[sound] + 1e-30)
    second = night_discriminant(
        np.clip(relative / TYPICAL_SPREAD, -SPREAD_LIMIT, SPREAD_LIMIT), softmax(first, axis=1)
    )
    blended = probabilities.copy()
    blended[sound] = softmax((first + weight * (second - first)) / temperature, axis=1)
    return blended


def night_discriminant(features: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Log-probabilities from a linear discriminant whose labels are `probabilities`."""
    centred = features.astype(np.float64) - features.mean(axis=0)
    counts = probabilities.sum(axis=0) + _ABSENT
    means = centred.T @ probabilities / counts
    within = (centred.T @ centred - (means * counts) @ means.T) / len(centred)
    weights = np.linalg.solve(within + _RIDGE * np.eye(len(within)), means)
    return log_softmax(centred @ weights - (means * weights).sum(axis=0) / 2 + np.log(counts), 1)
