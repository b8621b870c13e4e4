"""Triangular shape matrices, each (129, filters), that keep a learned filter bank in order."""

import numpy as np

from sleepnet.features.spectrogram import BINS
from sleepnet.stages import RATE

FREQUENCIES = np.linspace(0, RATE / 2, BINS)


def unit_area_triangles(filters: int) -> np.ndarray:
    """S of the EMBC and TBME papers: evenly spaced from 0 to 50 Hz, overlapping by half."""
    spacing = RATE / 2 / (filters + 1)
    distance = np.abs(FREQUENCIES[:, None] - spacing * np.arange(1, filters + 1))
    return (np.maximum(0, 1 - distance / spacing) / spacing).astype(np.float32)


def whole_bin_triangles(filters: int) -> np.ndarray:
    """T of SeqSleepNet: height 1, with corners on whole bins."""
    return triangles((2 * BINS - 1) * np.arange(filters + 2) // (2 * (filters + 1)))


def triangles(corners: np.ndarray) -> np.ndarray:
    """Filter m rises from corner m to 1 at corner m + 1, and falls to corner m + 2."""
    columns = [
        np.interp(np.arange(BINS), corners[m : m + 3], [0, 1, 0]) for m in range(len(corners) - 2)
    ]
    return np.stack(columns, axis=1).astype(np.float32)
