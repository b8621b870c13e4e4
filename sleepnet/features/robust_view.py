"""What RobustSleepNet reads: 28 frames of log power up to 30 Hz, which need no unit."""

from fractions import Fraction

import numpy as np
import scipy

from sleepnet.errors import SleepnetError
from sleepnet.nights.night import Lead, Night, segment_slices
from sleepnet.signals.filters import LEAD_RATE, SLOWEST_LEAD, to_lead_rate
from sleepnet.stages import RATE

ROBUST_VIEW = "robust-spectrogram"
SHAPE, WINDOW_EPOCHS = (28, 65), 21
CHANNEL_ATTENTIONS, SEQUENCE_LAYERS = 4, 2  # of the network, in its Keras and its ONNX form
SILENCE = -20.0  # the floor of the log power
SMALLEST_DEVIATION = 1e-3  # of a bin within a window; only a flat channel comes near it

_FRAME_SAMPLES = 128
_QUARTILE_LIMIT, _LIMIT = 40, 20
_CHUNK = 256

Weights = dict[str, np.ndarray]  # of one network


def robust_spectrogram(night: Night, lead: Lead) -> np.ndarray:
    return lead_spectrogram(at_lead_rate(night, lead), lead.flagged)


def at_lead_rate(night: Night, lead: Lead) -> np.ndarray:
    """From its epochs at 100 Hz, as training reads a night."""
    if (rate := lead.rate) < SLOWEST_LEAD:
        raise SleepnetError(
            f"{night.name}: its {lead.role.upper()} is sampled at {rate:g} Hz, and robust "
            f"needs {SLOWEST_LEAD} Hz or more. Leave it out of --channels, or choose another model."
        )
    runs = [lead.epochs[rows].ravel() for rows in segment_slices(night.segments)]
    samples = np.concatenate([to_lead_rate(run.astype(np.float64), Fraction(RATE)) for run in runs])
    return samples.reshape(len(night), -1)


def lead_spectrogram(epochs: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    """One lead's (epochs, 1800) of a whole night. Flagged epochs do not shape its scale."""
    low, median, high = np.percentile(epochs if flagged.all() else epochs[~flagged], [25, 50, 75])
    epochs = np.clip(epochs, _QUARTILE_LIMIT * (low - median), _QUARTILE_LIMIT * (high - median))
    return log_power((epochs - median) / (high - low or 1.0))


def without_silence(images: np.ndarray, still: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Give each frame in the `still` seconds the values of a live one nearby, as in a mirror.

    A few silent frames would set the scale of every window that holds them, and its sleep would
    be called wake. Only the `usable` epochs give and take frames.
    """
    frames = images.reshape(-1, SHAPE[1])
    is_silent = (still[:, : SHAPE[0]] & still[:, 1 : SHAPE[0] + 1]).ravel()
    silent, live = (
        np.flatnonzero(own & usable.repeat(SHAPE[0])) for own in (is_silent, ~is_silent)
    )
    if len(silent) and len(live):
        after = np.searchsorted(live, silent)
        behind = silent - np.r_[-len(frames), live][after]
        ahead = np.r_[live, 2 * len(frames)][after] - silent
        nearest = np.where(behind <= ahead, after - behind, after + ahead - 1)
        frames[silent] = frames[live[nearest.clip(0, len(live) - 1)]]
    return frames.reshape(images.shape)


def log_power(epochs: np.ndarray) -> np.ndarray:
    """(epochs, 1800) in interquartile ranges to (epochs, 28, 65).

    It works in float32 as the authors' code does, because rounding shows in the weakest bins.
    """
    window = np.hanning(_FRAME_SAMPLES)
    window = (window / window.sum()).astype(np.float32)
    scaled = np.clip(epochs.astype(np.float32), -_LIMIT, _LIMIT) / _LIMIT
    frames = np.lib.stride_tricks.sliding_window_view(scaled, _FRAME_SAMPLES, axis=-1)
    result = np.empty((len(epochs), *SHAPE), np.float32)
    for first in range(0, len(epochs), _CHUNK):
        spectrum = scipy.fft.rfft(frames[first : first + _CHUNK, ::LEAD_RATE] * window)
        power = np.square(spectrum.real) + np.square(spectrum.imag)
        result[first : first + _CHUNK] = np.log10(np.maximum(power, 10**SILENCE))
    return result
