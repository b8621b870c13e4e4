"""The log-power spectrogram of all of Phan et al.'s papers."""

import numpy as np
from scipy import fft

FRAMES, BINS = 29, 129
_FRAME_SAMPLES, _HOP, _FFT_POINTS = 200, 100, 256
_FLOOR = 1e-10  # keeps a flat frame finite, and lies below any real magnitude
_CHUNK = 128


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
