"""Judge a lead over time, and find the stretches of minutes in which it fails.

Brain and eye signals have more slow than fast activity, and they wax and wane. A detached electrode
gives noise that lacks the first of these marks, or the second.
"""

from dataclasses import dataclass
from enum import IntFlag, auto
from itertools import pairwise

import numpy as np
import scipy

from sleepnet.signals.quality import Seconds
from sleepnet.signals.trace import Block, Trace

_BAND, _RATE = (8.0, 35.0), 100  # in Hz; the QRS complex is strong there, and the EEG weak
_CLOSEST = 0.33  # seconds between two beats
_PEAK, _TALL_PEAK = 3.0, 8.0  # in deviations of the band
_UNEVEN = 0.1  # of the interval between beats


class Fault(IntFlag):
    FLAT = auto()
    STUCK = auto()
    NOISE = auto()
    HUGE = auto()
    # These leave a signal that can still be scored.
    HEARTBEATS = auto()
    HUM = auto()
    UNCHANGING = auto()


FAILED = Fault.FLAT | Fault.STUCK | Fault.NOISE | Fault.HUGE

_WINDOW, _SEGMENT = 10, 2  # seconds; a window's spectrum is the mean of its segments'
_MINUTE = 60 // _WINDOW
_SHORTEST = 2 * _MINUTE  # a briefer fault is an artefact, and its epochs keep their stages
_FULL_BAND_RATE = 60  # at lower rates, aliasing can level the spectrum of good EEG
_BANDS = 6
_MAINS = (50, 60)
_HUM = 3  # its power over that of the signal's own band
_WHITE = 2  # slow power over fast
_FAINT, _HUGE = 10, {"eeg": 30, "eog": 100}  # amplitudes, as factors of the lead's usual one
# Band powers that vary as those of steady noise do have an unrest of 1. Real EEG comes near that
# for minutes, but not for half an hour.
_UNREST_OF_TONE, _UNREST_OF_WHITE, _UNREST_UNDER_HUM, _UNREST_OF_NOISE = 0.4, 1.35, 1.12, 1.07
_ABRUPT = 1.5  # a step in the band powers, in the same units


@dataclass(frozen=True)
class _Spectra:
    """For each window. `levels` has the log power of each band, in units of its error in noise."""

    power: np.ndarray
    is_white: np.ndarray
    has_hum: np.ndarray
    has_heartbeats: np.ndarray
    levels: np.ndarray
    shapes: np.ndarray  # the same, with the window's overall level taken out


def judge(trace: Trace, seconds: Seconds, role: str) -> np.ndarray:
    """The `Fault` of each second. Muscle looks like noise, so an EMG is only flat or stuck."""
    count = trace.seconds // _WINDOW

    def mostly(marks: np.ndarray) -> np.ndarray:
        return marks[: count * _WINDOW].reshape(count, _WINDOW).mean(axis=1) > 0.5

    if count < _SHORTEST:
        return np.zeros(trace.seconds, np.uint8)
    marks = {Fault.STUCK: mostly(seconds.clipped & ~seconds.still)}
    marks[Fault.FLAT] = mostly(seconds.still)
    if role != "emg":
        is_dead = marks[Fault.STUCK] | marks[Fault.FLAT]
        marks |= _from_spectra(_spectra(trace, role), is_dead, marks[Fault.FLAT], role, trace)
    faults = np.zeros(count, np.uint8)
    for fault in (Fault.HUGE, Fault.STUCK, Fault.NOISE, Fault.FLAT):  # the later name wins
        faults[marks.get(fault, False)] = fault
    failed, marked = _lasting(faults > 0, _SHORTEST), np.flatnonzero(faults)
    if failed.any():  # a short pause in a fault belongs to it
        faults = faults[marked[np.searchsorted(marked, np.arange(count)).clip(max=len(marked) - 1)]]
    faults *= failed
    for fault in (Fault.HEARTBEATS, Fault.HUM, Fault.UNCHANGING):
        faults[_lasting(marks.get(fault, False) & ~failed, 5 * _MINUTE)] |= np.uint8(fault)
    return faults[np.minimum(np.arange(trace.seconds) // _WINDOW, count - 1)]


def _from_spectra(
    found: _Spectra, is_dead: np.ndarray, is_flat: np.ndarray, role: str, trace: Trace
) -> dict[Fault, np.ndarray]:
    noise = _steady(found.levels, _SHORTEST, _UNREST_OF_TONE, ~is_flat)
    if trace.rate >= _FULL_BAND_RATE:
        white = _mean_around(found.is_white, 5) > 0.5
        noise |= _steady(found.shapes, 3 * _MINUTE, _UNREST_OF_WHITE, white & ~is_flat)
    hum = _lasting(found.has_hum, 5 * _MINUTE, pause=_MINUTE)
    for run in runs_of(hum):
        inner = found.levels[run][1:-1]
        noise[run] |= np.sqrt(inner.var(axis=0, ddof=1).mean()) < _UNREST_UNDER_HUM
    steady = _steady(found.levels, 30 * _MINUTE, _UNREST_OF_NOISE, ~is_flat & (role == "eeg"))
    # With no livelier part to compare with, a steady lead is only reported.
    is_unchanging = np.mean(steady | noise | is_dead) > 0.97
    for run in () if is_unchanging else runs_of(steady):
        noise[run] |= _stands_apart(found.levels, run)
    sound = found.power[~(noise | is_dead)]
    usual = np.median(sound) if len(sound) else np.nan
    return {
        Fault.FLAT: is_flat | (found.power < usual / _FAINT**2) & ~hum,
        Fault.NOISE: noise | (found.power < usual / _FAINT**2),
        Fault.HUGE: found.power > usual * _HUGE[role] ** 2,
        Fault.HEARTBEATS: _lasting(
            _mean_around(found.has_heartbeats, 9 * _MINUTE) > 0.5, _SHORTEST, pause=10 * _MINUTE
        ),
        Fault.HUM: hum,
        Fault.UNCHANGING: steady & is_unchanging,
    }


def _spectra(trace: Trace, role: str) -> _Spectra:
    parts = [_block_spectra(block, float(trace.rate), role) for block in trace.blocks()]
    return _Spectra(*map(np.concatenate, zip(*filter(None, parts), strict=True)))


def _block_spectra(block: Block, rate: float, role: str) -> tuple[np.ndarray, ...]:
    if not (count := len(block.starts) // _WINDOW):
        return ()
    samples = (block.samples - block.samples.mean()).astype(np.float32)

    def cut(step: int, seconds: int) -> np.ndarray:
        starts = block.starts[: count * _WINDOW : step]
        return np.lib.stride_tricks.sliding_window_view(samples, int(seconds * rate) & ~1)[starts]

    segments = cut(_SEGMENT, _SEGMENT)
    segments -= segments.mean(axis=1, keepdims=True)
    segments *= np.hanning(segments.shape[1]).astype(np.float32)
    hertz, top = np.fft.rfftfreq(segments.shape[1], 1 / rate), min(0.45 * rate, 30)
    power = np.square(np.abs(scipy.fft.rfft(segments)[:, hertz <= max(_MAINS) + 2]), dtype=float)
    power, hertz = power.reshape(count, -1, power.shape[1]).mean(axis=1), hertz[: power.shape[1]]

    def band(low: float, high: float) -> np.ndarray:
        return power[:, (hertz >= low) & (hertz < high)] + 1e-60

    own = band(1, top).sum(axis=1)
    aliases = [abs(mains - rate * round(mains / rate)) for mains in _MAINS]
    hum = sum(band(line - 1.5, line + 1.5).sum(axis=1) for line in aliases if line > top + 2)
    is_white = band(1.5, 4.5).mean(axis=1) < _WHITE * np.median(band(0.6 * top, top), axis=1)
    heartbeats = np.zeros(count, bool)
    if role == "eeg" and rate >= _FULL_BAND_RATE:
        heartbeats = shows_heartbeats(cut(60, _WINDOW), rate).repeat(_MINUTE)[:count]
    edges = np.linspace(1.4**0.5, top**0.5, _BANDS + 1) ** 2
    bands = [band(low, high) for low, high in pairwise(edges)]
    logs = np.log(np.stack([bins.mean(axis=1) for bins in bands], axis=1))
    weights = np.array([_precision(bins.shape[1]) for bins in bands])
    shapes = (logs - np.average(logs, 1, weights, keepdims=True)) * (1 - 1 / _BANDS) ** -0.5
    return own, is_white, hum > _HUM * own, heartbeats, logs * weights**0.5, shapes * weights**0.5


def _precision(bins: int) -> float:
    """One over the variance of a band's log power in noise. A Hann window ties adjacent bins."""
    independent = bins**2 / (bins + 8 / 9 * (bins - 1) + max(0, bins - 2) / 18)
    return 1 / float(scipy.special.polygamma(1, independent * _WINDOW / _SEGMENT))


def _steady(levels: np.ndarray, length: int, unrest: float, among: np.ndarray) -> np.ndarray:
    """The windows in any stretch of that length, and all `among` those, with less unrest."""
    if len(levels) < length:
        return np.zeros(len(levels), bool)

    def means(values: np.ndarray) -> np.ndarray:
        sums = np.insert(np.cumsum(values, axis=0, dtype=float), 0, 0, axis=0)
        return (sums[length:] - sums[:-length]) / length

    variance = (means(levels**2) - means(levels) ** 2).mean(axis=1) * length / (length - 1)
    return np.convolve((variance < unrest**2) & (means(among) == 1), np.ones(length)) > 0


def _stands_apart(levels: np.ndarray, run: slice) -> bool:
    """An electrode fails at once, whereas sleep glides into its steadiest stretches."""
    near = 3 * _MINUTE
    sides = levels[max(0, run.start - near) : run.start], levels[run.stop : run.stop + near]
    own = levels[run].mean(axis=0)
    steps = [np.median(side, axis=0) - own for side in sides if len(side)]
    return all(np.sqrt(np.mean(step**2)) > _ABRUPT for step in steps)


def _mean_around(marks: np.ndarray, length: int) -> np.ndarray:
    return scipy.ndimage.uniform_filter1d(marks.astype(float), length)


def _lasting(marks: np.ndarray, shortest: int, pause: int = 2) -> np.ndarray:
    """The stretches that last so many windows, once the short pauses in them are closed."""
    closed, kept = marks.copy(), np.zeros(len(marks), bool)
    for run in runs_of(~marks):
        closed[run] = run.stop - run.start <= pause and run.start > 0 and run.stop < len(marks)
    for run in runs_of(closed):
        kept[run] = run.stop - run.start >= shortest
    return kept


def runs_of(marks: np.ndarray) -> list[slice]:
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return list(map(slice, edges[::2], edges[1::2]))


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
