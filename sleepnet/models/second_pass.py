"""Learn what each stage looks like in one night, from a first scoring of that night.

No reference is read. Epochs that the network is sure of lend their stage to others like them.
"""

import numpy as np
from scipy.special import log_softmax

_RIDGE = 0.3  # in squared typical spreads; a night has few epochs for its hundreds of features
_ABSENT = 1e-6


def night_discriminant(features: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Log-probabilities from a linear discriminant whose labels are `probabilities`."""
    centred = features.astype(np.float64) - features.mean(axis=0)
    counts = probabilities.sum(axis=0) + _ABSENT
    means = centred.T @ probabilities / counts
    within = (centred.T @ centred - (means * counts) @ means.T) / len(centred)
    weights = np.linalg.solve(within + _RIDGE * np.eye(len(within)), means)
    return log_softmax(centred @ weights - (means * weights).sum(axis=0) / 2 + np.log(counts), 1)
