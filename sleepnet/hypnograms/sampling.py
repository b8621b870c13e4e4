"""Hypnograms whose lines or bouts need not be epochs, such as one value for each second."""

import numpy as np
from scipy.special import bdtrc

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.bouts import off_grid
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.series import EPOCH_LENGTHS
from sleepnet.stages import EPOCH_SECONDS, MAX_DAYS, MAX_SECONDS, UNSCORED
from sleepnet.text import counted

LINE_SECONDS = (0.5, 1, 2, 4, 5, 10, 15)  # those that programs write
_CHANCE, _MOST_RUNS = 1e-6, 0.7
_LONGEST_NIGHT = 12 * 3600


def seconds_of_a_line(stages: np.ndarray, source: str, options: HypnogramOptions) -> float:
    """For a list without times. It is refused if its lines do not look like epochs."""
    seconds = options.line_seconds or options.epoch_seconds
    if not seconds and (choices := _likelier_seconds(stages)):
        lasting = [f"{len(stages) * own / 3600:.1f} hours" for own in choices]
        advice = (
            f"It seems to hold one value for each {counted(choices[0], 'second')}, "
            f"which makes {lasting[0]}. If so, give --line-seconds {choices[0]:g}."
            if len(choices) == 1
            else "Give the seconds of a line as --line-seconds: "
            + ", ".join(f"{own:g} makes {text}" for own, text in zip(choices, lasting, strict=True))
            + "."
        )
        raise SleepnetError(
            f"{source}: its {len(stages):,} lines change stage too seldom or too evenly to be "
            f"epochs. {advice} If each line is an epoch after all, give that option the value 30."
        )
    require_span(len(stages) * (seconds or EPOCH_SECONDS), source, "Check --line-seconds.")
    return seconds or EPOCH_SECONDS


def _likelier_seconds(stages: np.ndarray) -> list[float]:
    runs = np.diff(np.flatnonzero(np.diff(stages)))  # the first and the last may be cut short
    pairs = [(round(length / own), own) for length in EPOCH_LENGTHS for own in LINE_SECONDS]
    pairs = [(lines, own) for lines, own in pairs if lines * own in EPOCH_LENGTHS]
    for lines in sorted({lines for lines, _ in pairs}, reverse=True) if len(set(runs)) > 1 else ():
        whole = np.sum(runs % lines == 0)
        if whole >= _MOST_RUNS * len(runs) and bdtrc(whole - 1, len(runs), 1 / lines) < _CHANCE:
            # A value each second, for epochs of a minute, looks like one each half second.
            return [own for count, own in pairs if count == lines] + ([1] if lines > 30 else [])
    # A real night's typical bout has a few epochs, however long the recording.
    days, typical = len(stages) * EPOCH_SECONDS / 86_400, np.median(runs) if len(runs) > 2 else 0
    if days > MAX_DAYS or (days > 1 and typical >= 10) or (days > 0.5 and typical >= 30):
        return [own for own in LINE_SECONDS[1:] if len(stages) * own <= _LONGEST_NIGHT] or [1]
    return []


def sampled(
    ends: np.ndarray, stages: np.ndarray, source: str, options: HypnogramOptions
) -> tuple[np.ndarray, int]:
    """From bouts that lie end to end: the stage at the middle of each epoch, and their length."""
    changes = ends[:-1][np.diff(stages) != 0]
    lengths = [options.epoch_seconds] if options.epoch_seconds else EPOCH_LENGTHS
    strays = [int(off_grid(changes, length).sum()) for length in lengths]
    length = lengths[int(np.argmin(strays))]
    if min(strays):
        length = length if min(strays) < len(changes) / 5 else lengths[0]
        log.warning(
            f"{source}: its stages do not all change at the borders of {length} s epochs, so each "
            "epoch takes the stage at its middle."
        )
    found = stages[np.searchsorted(ends, np.arange(length / 2, ends[-1], length), side="right")]
    if (found == UNSCORED).all():
        raise SleepnetError(f"{source}: no stage lasts a whole epoch. Check its times.")
    return found, length


def require_span(seconds: float, source: str, advice: str) -> None:
    if not seconds <= MAX_SECONDS:
        raise SleepnetError(f"{source}: spans more than the limit of {MAX_DAYS} days. {advice}")
