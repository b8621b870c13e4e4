"""Find signal that is flat, clipped or out of all proportion, or that is no EEG at all."""

import numpy as np

from sleepnet.signals.trace import Block, Trace

_WINDOWS, _WINDOW_SECONDS = 200, 10
_MOST = 0.85  # of the windows; real EEG shows each of these traits now and then
_CLIPPED = 0.2  # of a second's samples, at either limit of the whole recording


class Seconds:
    """What each second of a trace holds.

    Attributes:
        sums, counts: of its samples.
        spread: its highest sample less its lowest.
        missing: the share of its samples that the source lacks.
    """

    def __init__(self, trace: Trace) -> None:
        parts = [_measured(block) for block in trace.blocks()]
        self.sums, self.counts, lows, highs, at_low, at_high, missing = np.hstack(parts)
        self.spread, self.missing = highs - lows, missing / self.counts
        at_limit = at_low * (lows == lows.min()) + at_high * (highs == highs.max())
        self.clipped = at_limit > _CLIPPED * float(trace.rate)
        self.still = (self.spread == 0) | (self.missing > 0.5)

    def odd(self, known: np.ndarray, *, bursts_are_normal: bool) -> tuple[np.ndarray, np.ndarray]:
        """Those that are as good as flat, and those that are flat, clipped or far too large.

        Seconds that are `known` to be bad set no standard for the others.
        """
        bad = known | self.still | self.clipped
        # Muscle tone spans orders of magnitude in a sound recording; brain and eye signals do not.
        if bad.all() or bursts_are_normal:
            return self.still, bad
        typical = np.median(self.spread[~bad])
        faint = self.still | (self.spread < typical / 20)
        return faint, bad | faint | (self.spread > typical * 30)


def _measured(block: Block) -> np.ndarray:
    samples, starts = block.samples, block.starts
    lows, highs = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)

    def count(marks: np.ndarray | None) -> np.ndarray:
        return 0 * starts if marks is None else np.add.reduceat(marks, starts, dtype=np.int32)

    totals = np.add.reduceat(samples, starts), np.diff(starts, append=len(samples))
    marks = samples == lows.min(), samples == highs.max(), block.missing
    return np.stack([*totals, lows, highs, *map(count, marks)])


def unlike_eeg(samples: Trace) -> str | None:
    """What the signal looks like instead, if nearly all of it lacks the marks of EEG."""
    rate = float(samples.rate)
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
    is_tone = at_peak > 0.9
    if peak > top:  # hum, under which there may well be EEG
        is_tone &= (slow < 2 * fast) | (slow < 1e-7 * power.sum(axis=1))
    traits = {
        f"nearly all its power lies at {peak:.0f} Hz, as in mains hum or a test signal": is_tone,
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
