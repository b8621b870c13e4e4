"""What `best` reads: each epoch's band powers and waveform statistics, in dB."""

import numpy as np

from sleepnet.features.spectrogram import BINS, spectrogram, triangles

# Every bin up to 4.7 Hz, then a constant ratio up to 50 Hz.
_CENTRES = np.unique(np.round(np.r_[np.arange(12), np.geomspace(12, BINS - 1, 21)]))
_PERCENTILES = (25, 50, 75, 90, 97, 100)
_FLOOR = 1e-5
_CHUNK = 256

TYPICAL_SPREAD = 6.5  # dB
SPREAD_LIMIT = 4.0  # in typical spreads; a flat or wild epoch must not swamp its neighbours
_RANK_RANGE = 3 * TYPICAL_SPREAD  # so that ranks spread about as the other values do
SCALES = ("relative", "absolute", "rank")
BY_NIGHT = np.array([scale != "absolute" for scale in SCALES])
_WHOLE_NIGHT = (5 * 120, 14 * 120)  # epochs
BAND_VALUES = 2 * len(_CENTRES)
VALUES = BAND_VALUES + 4 * (len(_PERCENTILES) + 2)


def summaries(epochs: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    """(epochs, 3000) to (epochs, 2, VALUES): relative to the night, then as measured.

    The night's median holds most of what differs between people, electrodes and amplifiers.
    """
    chunks = np.array_split(epochs, len(epochs) // _CHUNK + 1)
    measured = np.vstack([np.hstack([_bands(chunk), _waveform(chunk)]) for chunk in chunks])
    median = np.median(_sound(measured, flagged), axis=0)
    return np.stack([measured - median, measured], axis=1).astype(np.float32)


def ranked_summaries(epochs: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    """(epochs, 3, VALUES): the summaries, then each value's rank among the night's sound epochs.

    A rank also hides how widely a value swings in this sleeper.
    """
    both = summaries(epochs, flagged)
    measured = both[:, 1]
    ordered = np.sort(_sound(measured, flagged), axis=0)
    places = [
        (np.searchsorted(known, own, "left") + np.searchsorted(known, own, "right")) / 2
        for known, own in zip(ordered.T, measured.T, strict=True)
    ]
    ranks = (np.stack(places, axis=1) / len(ordered) - 0.5) * _RANK_RANGE
    return np.concatenate([both, ranks[:, None]], axis=1, dtype=np.float32)


def summaries_of_any_length(epochs: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    """`ranked_summaries`, with zeros for all that is relative to a night if this is no whole night.

    In a nap the median may be any stage's, and in a whole day it is that of wake.
    """
    found = ranked_summaries(epochs, flagged)
    if not _WHOLE_NIGHT[0] <= np.sum(~flagged) <= _WHOLE_NIGHT[1]:
        found[:, BY_NIGHT] = 0
    return found


def _sound(values: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    return values if flagged.all() else values[~flagged]


def _bands(epochs: np.ndarray) -> np.ndarray:
    """Each band's mean over the frames, and its maximum, which catches a lone spindle."""
    weights = triangles(np.r_[-1, _CENTRES, BINS])
    power = 10 ** (spectrogram(epochs) / 10) @ (weights / weights.sum(axis=0))
    frames = 10 * np.log10(power + _FLOOR**2)
    return np.hstack([frames.mean(axis=1), frames.max(axis=1)])


def _waveform(epochs: np.ndarray) -> np.ndarray:
    """How amplitudes are spread, which a spectrum does not show."""
    signal = epochs - epochs.mean(axis=1, keepdims=True)
    slope, swing = np.diff(signal), signal[:, 20:] - signal[:, :-20]
    slow_waves = signal.reshape(len(signal), -1, 25).mean(axis=2)
    columns = []
    for form in (signal, slope, swing, slow_waves):
        deviation = form.std(axis=1)
        sizes = np.vstack([np.percentile(np.abs(form), _PERCENTILES, axis=1), deviation])
        unit = (form - form.mean(axis=1, keepdims=True)) / (deviation[:, None] + _FLOOR)
        skew = (unit * unit * unit).mean(axis=1)
        columns += [*20 * np.log10(sizes + _FLOOR), TYPICAL_SPREAD * np.arcsinh(2 * skew)]
    return np.stack(columns, axis=1)
