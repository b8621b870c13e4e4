"""Join the several decisions that a network makes about each epoch."""

import numpy as np
from scipy.special import softmax

from sleepnet.stages import STAGES

METHODS = ("multiplicative", "additive")
_SMALLEST = np.finfo(np.float64).tiny


def vote(probabilities: np.ndarray, method: str = "multiplicative") -> np.ndarray:
    """One night's (epochs, 2τ+1, 5) head outputs to (epochs, 5) probabilities.

    Head k of epoch n speaks for epoch n + k − τ. These are equations (5) and (6) of the TBME
    paper, scaled to sum to 1. An epoch near an end of the night has fewer votes.
    """
    probabilities = np.asarray(probabilities, np.float64)
    shape = probabilities.shape
    if len(shape) != 3 or shape[1] % 2 == 0 or shape[2] != len(STAGES):
        raise ValueError(f"Expected the shape (epochs, 2τ+1, 5), got {shape}")
    if not (probabilities >= 0).all():
        raise ValueError("Expected probabilities, got negative or missing values")
    if method not in METHODS:
        raise ValueError(f"Expected a method from {METHODS}, got {method!r}")
    targets = np.arange(shape[0])[:, None] + np.arange(shape[1]) - shape[1] // 2
    logs = np.log(np.maximum(probabilities, _SMALLEST))
    return aggregate(logs, np.where(targets < shape[0], targets, -1), shape[0], method)


def aggregate(
    log_probabilities: np.ndarray, targets: np.ndarray, epochs: int, method: str
) -> np.ndarray:
    """(windows, outputs, 5) to (epochs, 5). `targets` names each output's epoch, or is negative.

    Besides the two votes, "geometric" is the softmax of the mean log-probability: equation (17)
    of SeqSleepNet. It picks the same stage as "multiplicative" and is less sure of it.
    """
    counted = targets >= 0
    votes, targets = log_probabilities[counted].astype(np.float64), targets[counted]
    votes = np.exp(votes) if method == "additive" else votes
    totals: np.ndarray = np.stack(
        [np.bincount(targets, column, epochs) for column in votes.T], axis=1
    )
    if method == "additive":
        return (totals + _SMALLEST) / (totals + _SMALLEST).sum(axis=1, keepdims=True)
    if method == "geometric":
        totals = totals / np.maximum(np.bincount(targets, minlength=epochs), 1)[:, None]
    return softmax(totals, axis=1)
