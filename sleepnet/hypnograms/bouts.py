"""Work out how long each timed stage of a file lasts."""

from dataclasses import dataclass, replace

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.series import EPOCH_LENGTHS
from sleepnet.stages import UNSCORED

_JITTER_SECONDS = 1.0
_SHORTEST_EPOCH = min(EPOCH_LENGTHS) - _JITTER_SECONDS


def off_grid(seconds: np.ndarray, length: float) -> np.ndarray:
    return np.abs(seconds - length * np.round(seconds / length)) > _JITTER_SECONDS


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

    @property
    def is_fine(self) -> bool:
        """Whether its entries are shorter than an epoch, as with one for each second."""
        usual = np.median(self.durations)
        is_usual = any(abs(n / usual - round(n / usual)) < 0.02 for n in EPOCH_LENGTHS if usual > 0)
        return bool(is_usual and (self.durations < _SHORTEST_EPOCH).all())

    def end_to_end(self) -> tuple[np.ndarray, np.ndarray]:
        """Their ends from the first onset, and their stages, with unscored bouts in the gaps."""
        following = np.r_[self.onsets[1:], self.onsets[-1] + self.durations[-1]]
        has_gap = following - self.onsets > 1.5 * self.durations
        ends = np.c_[np.where(has_gap, self.onsets + self.durations, following), following]
        stages = np.c_[self.stages, np.where(has_gap, UNSCORED, self.stages)].astype(np.int8)
        return ends.ravel() - self.onsets[0], stages.ravel()

    def grid(self, source: str, given: int | None) -> tuple[int, float]:
        """The length of an epoch, and an onset at which one begins."""
        onsets, known = np.unique(self.onsets), self.durations[~np.isnan(self.durations)]
        steps = np.diff(onsets)
        for length in dict.fromkeys([given or EPOCH_LENGTHS[0], *EPOCH_LENGTHS]):
            if _fit(known, length, len(known) > 1) and _fit(steps, length, len(steps) > 4):
                is_cut = len(steps) > 1 and off_grid(steps[:2], length).tolist() == [True, False]
                return length, float(onsets[int(is_cut)])
        typical = np.median(known if len(known) else steps)
        spacing = f" and lie {np.median(steps):g} apart" if len(known) and len(steps) else ""
        raise SleepnetError(
            f"{source}: its entries typically last {typical:g}{spacing}, which makes neither 30 s "
            "nor 20 s epochs. If its times are not seconds, give --time-unit epochs, ms or minutes."
        )


def _fit(spans: np.ndarray, length: int, strays: int) -> bool:
    """The first and the last may be cut short, and scoring may resume off the grid."""
    is_stray = off_grid(spans, length) | (spans < length / 2)
    if len(spans) > 3 and not is_stray[1:-1].any():
        return True
    return bool(
        (is_stray[1:-1] if len(spans) > 8 else is_stray).sum() <= strays + 0.02 * len(spans)
    )
