"""Find an ECG that stands out in an EEG: sharp peaks at the pace of a heart."""

import numpy as np
import scipy

_BAND, _RATE = (8.0, 35.0), 100  # in Hz; the QRS complex is strong there, and the EEG weak
_CLOSEST = 0.33  # seconds between two beats
_PEAK, _TALL_PEAK = 3.0, 8.0  # in deviations of the band
_UNEVEN = 0.1  # of the interval between beats


def shows_heartbeats(windows: np.ndarray, rate: float) -> np.ndarray:
    """For each of (windows, samples). Tall peaks need not be regular, as some hearts are not."""
    seconds = windows.shape[1] / rate
    spectrum = scipy.fft.rfft(windows - windows.mean(axis=1, keepdims=True))
    hertz = np.arange(spectrum.shape[1]) / seconds
    edges = np.clip(np.minimum(hertz - _BAND[0], _BAND[1] - hertz) / 4 + 0.5, 0, 1)
    size = np.abs(scipy.fft.irfft(spectrum * edges.astype(np.float32), round(seconds * _RATE)))
    deviation = np.median(size, axis=1, keepdims=True) / 0.675
    highest = scipy.ndimage.maximum_filter1d(size, 2 * round(_CLOSEST * _RATE) + 1)
    peaks = (size == highest) & (size > _PEAK * deviation)
    found = np.zeros(len(windows), bool)
    for row in np.flatnonzero(peaks.sum(axis=1) >= 0.6 * seconds):
        places = np.flatnonzero(peaks[row])
        intervals = np.sort(np.diff(places)) / _RATE
        usual = intervals[len(intervals) // 2]
        is_regular = (
            intervals[np.abs(intervals - usual) < _UNEVEN * usual + 0.02].sum() > seconds / 2
        )
        found[row] = is_regular or np.mean(size[row, places] > _TALL_PEAK * deviation[row]) > 0.7
    return found
