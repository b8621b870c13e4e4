"""Find signal that is flat, clipped or out of all proportion."""

from fractions import Fraction

import numpy as np


def bad_seconds(samples: np.ndarray, rate: Fraction, *, bursts_are_normal: bool) -> np.ndarray:
    """For each second: whether it is flat, clipped, or out of all proportion to the recording."""
    seconds = max(1, int(len(samples) / rate))
    starts = (np.arange(seconds) * float(rate)).astype(np.int64)
    spread = np.maximum.reduceat(samples, starts) - np.minimum.reduceat(samples, starts)
    at_limit = (samples == samples.max()) | (samples == samples.min())
    clipped = np.add.reduceat(at_limit, starts, dtype=np.int32) > 0.2 * float(rate)
    live = spread[(spread > 0) & ~clipped]
    if not len(live):
        return np.ones(seconds, bool)
    typical = np.median(live)
    # Muscle tone spans orders of magnitude in a sound recording; brain and eye signals do not.
    if bursts_are_normal:
        return clipped | (spread == 0)
    return clipped | (spread < typical / 20) | (spread > typical * 30)
