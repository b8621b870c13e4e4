"""The forms in which networks read one channel of a night, each (epochs, time, features).

A view depends on that night alone. Training reads it from the cache and scoring computes it on
the spot, through the same function.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
import scipy

from sleepnet.features import robust_view
from sleepnet.features.scaling import mean_and_deviation, median_and_range
from sleepnet.features.spectrogram import BINS, FRAMES, spectrogram
from sleepnet.features.summaries import VALUES, ranked_summaries, summaries, summaries_of_any_length
from sleepnet.nights.night import Lead, Night, segment_slices
from sleepnet.signals.filters import EEG_BAND, EMG_HIGH_PASS, resample, zero_phase
from sleepnet.stages import EPOCH_SAMPLES, EPOCH_SECONDS, RATE

ADAPTED_VIEW = "band-passed-night-spectrogram"  # for weights that adapt to each night
ANY_LENGTH_VIEW = "summaries-of-any-length"
_U_SLEEP_RATE, _CLIPPED_AT = 128, 20  # in Hz, and in interquartile ranges


@dataclass(frozen=True)
class View:
    compute: Callable[[Night, Lead], np.ndarray]
    shape: tuple[int, int]
    needs_true_amplitudes: bool = True
    is_scaled_by_night: bool = False


def along_night(night: Night, lead: Lead, apply: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Filter each unbroken run of epochs as one signal."""
    epochs = lead.epochs
    runs = [
        apply(epochs[rows].ravel().astype(np.float64)) for rows in segment_slices(night.segments)
    ]
    return np.concatenate(runs).reshape(len(epochs), -1)


def _scaled_by_night(images: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    sound = images[~flagged]
    mean, deviation = mean_and_deviation(np.array_split(sound, len(sound) // 32 + 1))
    return ((images - mean) / deviation).astype(np.float32)


def _night_spectrogram(night: Night, lead: Lead) -> np.ndarray:
    return _scaled_by_night(spectrogram(lead.epochs), lead.flagged)


def _band_passed_night_spectrogram(night: Night, lead: Lead) -> np.ndarray:
    """MASS's band-pass comes after resampling, so that the file's own rate does not matter."""
    epochs = along_night(night, lead, lambda samples: zero_phase(samples, RATE, EEG_BAND))
    return _scaled_by_night(spectrogram(epochs), lead.flagged)


def _band_passed_signal(night: Night, lead: Lead, upper_edge: float) -> np.ndarray:
    """From 0.5 Hz up, by the usual window rules: a low-pass for each edge, cut mid-transition."""

    def low_pass(start: float, stop: float) -> np.ndarray:
        return scipy.signal.firwin(
            round(3.3 * RATE / (stop - start)) | 1, (start + stop) / 2, fs=RATE
        )

    upper, lower = low_pass(upper_edge, RATE / 2), low_pass(0.0, 0.5)
    half = max(len(upper), len(lower)) // 2
    taps = np.pad(upper, half - len(upper) // 2) - np.pad(lower, half - len(lower) // 2)

    def apply(samples: np.ndarray) -> np.ndarray:
        padded = np.pad(samples, half, mode="reflect", reflect_type="odd")
        return scipy.signal.oaconvolve(padded, taps, mode="valid")

    return along_night(night, lead, apply).astype(np.float32)[..., None]


def _band_passed_spectrogram(night: Night, lead: Lead) -> np.ndarray:
    """SleepTransformer's filters: a band-pass, or for an EMG a high-pass."""
    band = EMG_HIGH_PASS if lead.role == "emg" else EEG_BAND
    return spectrogram(along_night(night, lead, lambda samples: zero_phase(samples, RATE, band)))


def _scaled_signal(night: Night, lead: Lead) -> np.ndarray:
    """U-Sleep's input: clipped about zero, and scaled by the night's median and quartiles."""
    epochs = along_night(night, lead, partial(resample, rate=Fraction(RATE), to=_U_SLEEP_RATE))
    sound = epochs if lead.flagged.all() else epochs[~lead.flagged]
    median, spread = median_and_range(sound.ravel())
    clipped = np.clip(epochs, -_CLIPPED_AT * spread, _CLIPPED_AT * spread, out=epochs)
    return ((clipped - median) / spread).astype(np.float32)[..., None]


_IMAGE, _SIGNAL = (FRAMES, BINS), (EPOCH_SAMPLES, 1)

# A user's own model reads the first view of its input's shape, so a new view goes after those.
VIEWS = {
    "signal": View(lambda night, lead: lead.epochs[..., None], _SIGNAL),
    "signal-to-49-hz": View(partial(_band_passed_signal, upper_edge=49.0), _SIGNAL),
    "signal-to-49.9-hz": View(partial(_band_passed_signal, upper_edge=49.9), _SIGNAL),
    "scaled-signal-at-128-hz": View(
        _scaled_signal, (_U_SLEEP_RATE * EPOCH_SECONDS, 1), False, is_scaled_by_night=True
    ),
    "spectrogram": View(lambda night, lead: spectrogram(lead.epochs), _IMAGE),
    "band-passed-spectrogram": View(_band_passed_spectrogram, _IMAGE),
    "summaries": View(
        lambda night, lead: summaries(lead.epochs, lead.flagged),
        (2, VALUES),
        is_scaled_by_night=True,
    ),
    "ranked-summaries": View(
        lambda night, lead: ranked_summaries(lead.epochs, lead.flagged),
        (3, VALUES),
        is_scaled_by_night=True,
    ),
    ANY_LENGTH_VIEW: View(
        lambda night, lead: summaries_of_any_length(lead.epochs, lead.flagged), (3, VALUES)
    ),
    "night-spectrogram": View(_night_spectrogram, _IMAGE, False, is_scaled_by_night=True),
    ADAPTED_VIEW: View(_band_passed_night_spectrogram, _IMAGE, False, is_scaled_by_night=True),
    robust_view.ROBUST_VIEW: View(robust_view.robust_spectrogram, robust_view.SHAPE, False),
}
