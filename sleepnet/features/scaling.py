"""Centres and spreads for scaling inputs."""

from collections.abc import Iterable

import numpy as np

_SMALLEST_SPREAD = 1e-6


def mean_and_deviation(chunks: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Over the first two axes (epochs and time) of all chunks, with divisor n."""
    count, total, squares, shift = 0, np.float64(0), np.float64(0), None
    for chunk in chunks:
        rows = chunk.reshape(-1, *chunk.shape[2:])
        if not len(rows):
            continue
        # Sums of small numbers stay accurate in float32, which is several times faster.
        shift = rows.mean(axis=0) if shift is None else shift
        centred = rows - shift
        count += len(rows)
        total = total + centred.sum(axis=0).astype(np.float64)
        squares = squares + np.einsum("i...,i...->...", centred, centred).astype(np.float64)
    if shift is None:
        return np.zeros(()), np.ones(())
    mean = total / count
    return shift + mean, _usable(np.sqrt(np.maximum(squares / count - mean**2, 0)))


def median_and_range(epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Median and interquartile range over epochs, for each sample position."""
    if not len(epochs):
        return np.zeros(()), np.ones(())
    low, median, high = np.percentile(epochs, [25, 50, 75], axis=0)
    return median, _usable(high - low)


def _usable(spread: np.ndarray) -> np.ndarray:
    return np.where(spread > _SMALLEST_SPREAD, spread, 1.0)
