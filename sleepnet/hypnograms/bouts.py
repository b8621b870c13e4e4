"""Work out how long each timed stage of a file lasts."""

from dataclasses import dataclass, replace

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.series import EPOCH_LENGTHS

_JITTER_SECONDS = 1.0
_SHORTEST_EPOCH = min(EPOCH_LENGTHS) - _JITTER_SECONDS
_LINES_IN_AN_EPOCH = (30, 20, 15, 6, 3, 2)
_CHANCE = 1e-6


def off_grid(seconds: np.ndarray, length: float) -> np.ndarray:
    return np.abs(seconds - length * np.round(seconds / length)) > _JITTER_SECONDS


def lines_in_an_epoch(stages: np.ndarray) -> int | None:
    """For a list without times: how many lines make an epoch, if its runs show it beyond doubt."""
    runs = np.diff(np.flatnonzero(np.diff(stages, prepend=stages[0] + 1)))  # all but the last
    if len(set(runs)) < 2:
        return None
    fitting = (lines for lines in _LINES_IN_AN_EPOCH if not (runs % lines).any())
    return next((lines for lines in fitting if float(lines) ** -len(runs) < _CHANCE), None)


@dataclass(frozen=True, eq=False)
class Bouts:
    """Stages in order of onset. A duration is NaN if unknown. `rows` number the file's entries."""

    onsets: np.ndarray
    durations: np.ndarray
    stages: np.ndarray
    rows: np.ndarray

    def take(self, chosen: np.ndarray) -> "Bouts":
        return Bouts(*(part[chosen] for part in vars(self).values()))

    def without_marks(self, is_bare_rem: list[bool]) -> "Bouts":
        """Drop the short events that bear a stage's name, such as an eye movement called REM."""
        is_timed, is_short = ~np.isnan(self.durations), self.durations < _SHORTEST_EPOCH
        is_long = is_timed & ~is_short
        doubtful = np.array(is_bare_rem) & ~is_timed
        if doubtful.any() and not doubtful.all():
            shifts = self.onsets - self.onsets[~doubtful & ~is_short][:1].sum()
            off = np.all(
                [off_grid(shifts, length) for length in self._fitting(~doubtful & ~is_short)], 0
            )
            is_short |= doubtful & (off | is_long.any())
        # With no longer entry at all, the short ones are the stages themselves, on a finer grid.
        return self if is_short.all() else self.take(~is_short)

    def _fitting(self, chosen: np.ndarray) -> list[int]:
        steps = np.diff(self.onsets[chosen])
        return [n for n in EPOCH_LENGTHS if not off_grid(steps, n).any()][:1] or [EPOCH_LENGTHS[0]]

    def with_durations(self, source: str, options: HypnogramOptions) -> "Bouts":
        """Without durations, entries are either changes of stage, each of which holds until the
        next, or single epochs, between which a gap is unscored."""
        steps, repeats = np.diff(self.onsets), np.diff(self.stages) == 0
        if not np.isnan(self.durations).all() or not steps.any():
            return self
        usual = float(np.median(steps[steps > 0]))
        if usual < _SHORTEST_EPOCH:
            return replace(self, durations=np.full(len(self.onsets), usual))
        length = self._fitting(np.arange(len(self.onsets)))[0]
        is_longer = steps > length + _JITTER_SECONDS
        repeated_epochs, longer = (repeats & ~is_longer & (steps > 0)).sum(), is_longer.sum()
        if options.times != "starts":
            if options.line_seconds or repeated_epochs >= longer:
                return self
            if longer <= 3 * repeated_epochs:
                raise SleepnetError(
                    f"{source}: it is unclear whether each stage holds until the next line, or "
                    "whether epochs are missing. Give --times starts for the first, or "
                    f"--line-seconds {length} for the second."
                )
            if len(steps) > 3 and repeats.mean() > 0.5 and np.ptp(steps) < 0.5 * usual:
                raise SleepnetError(
                    f"{source}: its lines lie {usual:g} s apart, which makes neither 30 s nor 20 s "
                    "epochs. Give clock times with seconds, or name the unit with --time-unit. If "
                    "each stage does hold that long, give --times starts."
                )
        return replace(self, durations=np.append(steps, np.nan))

    def merged_if_fine(self) -> "Bouts":
        """Join entries that are shorter than an epoch, such as one for each second, into bouts."""
        if not (self.durations < _SHORTEST_EPOCH).all():
            return self
        ends = self.onsets + self.durations
        apart = np.abs(self.onsets[1:] - ends[:-1]) > self.durations[:-1] / 2
        firsts = np.flatnonzero(np.r_[True, apart | (np.diff(self.stages) != 0)])
        lasts = np.r_[firsts[1:], len(ends)] - 1
        return replace(self.take(firsts), durations=ends[lasts] - self.onsets[firsts])
