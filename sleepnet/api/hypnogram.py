"""A night's stages as an object."""

from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.api.arguments import PathLike, as_path
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.metrics import confusion, summary
from sleepnet.evaluation.statistics import sleep_statistics
from sleepnet.files import begins_with
from sleepnet.hypnograms.alignment import paired_stages
from sleepnet.hypnograms.formats.edf_annotations import WRITER, write_edf_hypnogram
from sleepnet.hypnograms.lights import Light, settled_lights
from sleepnet.hypnograms.marks import shifted
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import known, time_of_day
from sleepnet.stages import STAGES, UNSCORED, W, stage_name

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Hypnogram:
    """One stage for each consecutive epoch. `score` and `read_hypnogram` make these.

    Attributes:
        probabilities: (epochs, 5) in the order W, N1, N2, N3, REM, with NaN in a gap and where no
            lead is usable; None for a hypnogram that was read from a file.
        flagged: the epochs with flat or clipped signal; None likewise.
    """

    def __init__(
        self,
        series: StageSeries,
        probabilities: np.ndarray | None = None,
        flagged: np.ndarray | None = None,
    ) -> None:
        self._series, self.probabilities, self.flagged = series, probabilities, flagged

    def __len__(self) -> int:
        return len(self._series.stages)

    def __repr__(self) -> str:
        return f"Hypnogram({len(self)} epochs of {self.epoch_seconds} s)"

    @property
    def stages(self) -> list[str]:
        """Each is "W", "N1", "N2", "N3", "REM" or "unscored"."""
        return [stage_name(stage) for stage in self._series.stages]

    @property
    def epoch_seconds(self) -> int:
        return self._series.epoch_seconds

    def statistics(self, lights_off: Light = None, lights_on: Light = None) -> dict[str, Any]:
        """Sleep statistics between the lights: clock times, or seconds from the start.

        By default they are the lights that the file marks, or else its ends.
        """
        series = self._series
        marks = {"its file": shifted(series.lights, series.offset or 0.0)}
        given = (lights_off, "lights_off"), (lights_on, "lights_on")
        off, on = settled_lights(series, given, marks).seconds
        middles = self._onsets() + self.epoch_seconds / 2
        is_in_bed = (middles >= off) & (middles < on)
        asleep, start = np.flatnonzero(is_in_bed & (series.stages > W)), known(series.clock)
        onset = waking = None
        if start and len(asleep):
            ends = (start.later(e * self.epoch_seconds) for e in (asleep[0], asleep[-1] + 1))
            onset, waking = (time_of_day(end.seconds) for end in ends)
        times = {"sleep_onset_time": onset, "final_waking_time": waking}
        return {**sleep_statistics(series.stages[is_in_bed], self.epoch_seconds), **times}

    def agreement(self, reference: "Hypnogram | PathLike") -> dict[str, Any]:
        """`accuracy`, `kappa`, `macro_f1`, `epochs` and `confusion` on the epochs both scored.

        `left_out` counts the epochs that the reference scores and this hypnogram does not.
        """
        if not isinstance(reference, Hypnogram):
            reference = read_hypnogram(as_path("reference", reference))
        theirs, ours = paired_stages(reference._series, self._series)
        matrix = confusion(theirs, ours)
        if not matrix.any():
            raise SleepnetError(
                f"{reference._series.source} and {self._series.source} have no scored epoch in "
                "common. Check that they belong together."
            )
        return summary(matrix) | {"left_out": int(np.sum(theirs != UNSCORED) - matrix.sum())}

    def to_dataframe(self) -> "pd.DataFrame":
        """The columns of the CSV that `sleepnet score` writes."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from sleepnet.reports import figures

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(9, 2.5), layout="constrained")[1]
        edges = figures.hours(len(self), self.epoch_seconds) + self._onsets()[0] / 3600
        figures.draw_hypnogram(ax, self._series.stages, edges)
        figures.label(ax, x="Hours from the start of the recording")
        return ax

    def write_edf(self, path: PathLike) -> None:
        """As EDF+ annotations, with the recording's start. Only sleepnet's own file is replaced."""
        file, series = as_path("path", path), self._series
        if file.is_file() and file.stat().st_size and not begins_with(file, WRITER):
            raise SleepnetError(f"{file}: exists and is not sleepnet's. Choose another name.")
        if series.review and not series.clock:
            log.warning(
                f"{series.source}: does not hold the recording's start, so {file.name} has no date "
                "or time. `sleepnet report` takes them from the recording."
            )
        write_edf_hypnogram(file, series)

    def _onsets(self) -> np.ndarray:
        return (self._series.offset or 0.0) + np.arange(len(self)) * self.epoch_seconds

    def _columns(self) -> dict[str, Any]:
        columns = {"epoch": np.arange(len(self)), "onset_s": self._onsets(), "stage": self.stages}
        if self.probabilities is not None:
            columns["confidence"] = self.probabilities.max(axis=1)
            columns |= {
                f"p_{s}": column for s, column in zip(STAGES, self.probabilities.T, strict=True)
            }
        return columns


def read_hypnogram(path: PathLike, **options: Any) -> Hypnogram:
    """Read a hypnogram in any supported format.

    The options settle an ambiguous file, as on the command line: `stage_codes`, `epoch_seconds`,
    `line_seconds`, `times`, `time_unit`, `stage_column`, `rater`, `sheet` and `session`.
    `reviewed_only` keeps only the reviewed epochs of a file that the review page saved.
    """
    return Hypnogram(read_series(as_path("path", path), HypnogramOptions.of(options)))
