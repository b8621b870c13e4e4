"""Find signal that is flat, clipped or out of all proportion, or that is no EEG at all."""

from fractions import Fraction

import numpy as np

_WINDOWS, _WINDOW_SECONDS = 200, 10
_MOST = 0.85  # of the windows; real EEG shows each of these traits now and then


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


def unlike_eeg(samples: np.ndarray, rate: float) -> str | None:
    """What the signal looks like instead, if nearly all of it lacks the marks of EEG."""
    size = round(_WINDOW_SECONDS * rate)
    starts = np.unique(np.linspace(0, len(samples) - size, _WINDOWS).astype(int) // size * size)
    windows = np.stack([samples[start : start + size] for start in starts])
    windows = windows[np.ptp(np.diff(windows), axis=1) > 0]
    if not len(windows):
        return None
    windows = windows - windows.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(windows * np.hanning(size))) ** 2
    hertz, top = np.fft.rfftfreq(size, 1 / rate), min(0.45 * rate, 30)
    slow, fast = (
        power[:, (hertz >= low) & (hertz <= high)].mean(axis=1)
        for low, high in ((0.5, 4), (0.6 * top, top))
    )
    peak = hertz[hertz >= 0.5][np.median(power[:, hertz >= 0.5], axis=0).argmax()]
    at_peak = power[:, np.abs(hertz - peak) <= 0.3].sum(axis=1) / power[:, hertz >= 0.5].sum(axis=1)
    traits = {
        f"nearly all its power lies at {peak:.0f} Hz, as in mains hum or a test signal": at_peak
        > 0.9,
        "it has sharp spikes throughout, as an ECG has": np.maximum(
            _kurtosis(windows), _kurtosis(np.diff(windows))
        )
        > 6,
        "it has no more slow than fast activity, as noise or a muscle has": slow < 2 * fast,
    }
    return next((text for text, shown in traits.items() if shown.mean() >= _MOST), None)


def _kurtosis(windows: np.ndarray) -> np.ndarray:
    squares = np.square(windows - windows.mean(axis=1, keepdims=True))
    return np.square(squares).mean(axis=1) / np.square(squares.mean(axis=1))
