"""Log power in bands that widen with frequency, as measured and relative to the night."""

import numpy as np

from sleepnet.features.shapes import triangles
from sleepnet.features.spectrogram import BINS, spectrogram

# Every bin up to 4.7 Hz, then a constant ratio up to 50 Hz.
_CENTRES = np.unique(np.round(np.r_[np.arange(12), np.geomspace(12, BINS - 1, 21)]))
BANDS = len(_CENTRES)


def band_powers(epochs: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    """(epochs, 3000) to (epochs, 29, 2 × BANDS) in dB: relative bands first, then absolute ones.

    The relative ones lack the night's median, which holds most of what differs between people,
    electrodes and amplifiers.
    """
    weights = triangles(np.r_[-1, _CENTRES, BINS])
    power = 10 ** (spectrogram(epochs) / 10)
    absolute = 10 * np.log10(power @ (weights / weights.sum(axis=0)) + 1e-10)
    sound = absolute if flagged.all() else absolute[~flagged]
    return np.concatenate([absolute - np.median(sound.mean(axis=1), axis=0), absolute], axis=-1)
