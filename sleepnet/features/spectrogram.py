"""The log-power spectrogram of Phan et al.'s papers, and the triangles of their filter banks."""

import numpy as np
from scipy import fft

from sleepnet.stages import RATE

FRAMES, BINS = 29, 129
_FRAME_SAMPLES, _HOP, _FFT_POINTS = 200, 100, 256
_FLOOR = 1e-10  # keeps a flat frame finite, and lies below any real magnitude
_CHUNK = 128
FREQUENCIES = np.linspace(0, RATE / 2, BINS)


def spectrogram(epochs: np.ndarray) -> np.ndarray:
    """(epochs, 3000) at 100 Hz to (epochs, 29, 129) in dB.

    Frames of 2 s overlap by half, under a symmetric Hamming window, with no further scaling.
    """
    window = np.hamming(_FRAME_SAMPLES)
    frames = np.lib.stride_tricks.sliding_window_view(epochs, _FRAME_SAMPLES, axis=-1)[:, ::_HOP]
    result = np.empty((len(epochs), FRAMES, BINS), np.float32)
    for first in range(0, len(epochs), _CHUNK):
        magnitude = np.abs(fft.rfft(frames[first : first + _CHUNK] * window, _FFT_POINTS))
        result[first : first + _CHUNK] = 20 * np.log10(np.maximum(magnitude, _FLOOR))
    return result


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
