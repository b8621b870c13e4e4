"""Resampling and filters."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import scipy  # its submodules load on first use, which `inspect` and `compare` never make

from sleepnet.stages import RATE

# Each filter as (edges in Hz, whether it passes 0 Hz).
Filter = tuple[tuple[float, ...], bool]
EEG_BAND: tuple[Filter, ...] = (((0.3, 40.0), False),)
EMG_HIGH_PASS: tuple[Filter, ...] = (((10.0,), False),)
EMG_BAND: tuple[Filter, ...] = (((49.0, 51.0), True), ((59.0, 61.0), True), *EMG_HIGH_PASS)

LEAD_RATE, _LEAD_BAND = 60, (0.2, 30.0)  # RobustSleepNet's
SLOWEST_LEAD = 50  # Hz. It has been measured down to this rate, and fails at 32 Hz


def ratio_to(new_rate: int, rate: Fraction) -> Fraction:
    return (new_rate / rate).limit_denominator(200_000)


def resample(samples: np.ndarray, rate: Fraction, to: int = RATE) -> np.ndarray:
    """With SciPy's polyphase anti-alias filter. The exact ratio avoids drift."""
    ratio = ratio_to(to, rate)
    return (
        samples
        if ratio == 1
        else scipy.signal.resample_poly(samples, ratio.numerator, ratio.denominator)
    )


def zero_phase(samples: np.ndarray, rate: float, filters: Sequence[Filter]) -> np.ndarray:
    """The authors' filters: 101-tap Hamming FIR, run forward and backward."""
    for edges, pass_zero in filters:
        if max(edges) < rate / 2:
            taps = scipy.signal.firwin(101, edges, pass_zero=pass_zero, fs=rate)
            samples = scipy.signal.filtfilt(taps, 1.0, samples, padlen=min(300, len(samples) - 1))
    return samples


def to_lead_rate(samples: np.ndarray, rate: Fraction) -> np.ndarray:
    """RobustSleepNet's Butterworth band-pass, forward and backward, and then its 60 Hz."""
    band = (_LEAD_BAND, "bandpass") if rate > LEAD_RATE else (_LEAD_BAND[0], "highpass")
    sections = scipy.signal.butter(2, *band, fs=float(rate), output="sos")
    return resample(scipy.signal.sosfiltfilt(sections, samples), rate, LEAD_RATE)
