"""A night's stages as an object."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.api.arguments import OptionValue, PathLike, as_classes, as_list, as_path
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.metrics import agreement_of
from sleepnet.evaluation.statistics import statistics_of
from sleepnet.files import require_replaceable
from sleepnet.hypnograms.formats.edf_annotations import WRITER, write_edf_hypnogram
from sleepnet.hypnograms.labels import named_stage, names_of_classes
from sleepnet.hypnograms.lights import Light, settled_periods
from sleepnet.hypnograms.marks import shifted
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import require_comparable
from sleepnet.hypnograms.series import StageSeries
from sleepnet.stages import STAGES, stage_name

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Hypnogram:
    """One stage for each consecutive epoch, as in `Hypnogram(["W", "N1", "N2"])`.

    Attributes:
        probabilities: from `score`, (epochs, 5) in the order W, N1, N2, N3, REM, with NaN in a gap
            and where no lead is usable. Otherwise None.
        flagged: from `score`, the epochs with flat or clipped signal. Otherwise None.
    """

    probabilities: np.ndarray | None = None
    flagged: np.ndarray | None = None

    def __init__(self, stages: Iterable[str] | StageSeries, epoch_seconds: int = 30) -> None:
        if not isinstance(stages, StageSeries):
            names = as_list(stages)
            codes = [named_stage(name) if isinstance(name, str) else None for name in names]
            if None in codes or not codes:
                given = f"{names[codes.index(None)]!r} is no stage" if codes else "it is empty"
                raise SleepnetError(f"stages: {given}. Give {', '.join(STAGES)} or unscored.")
            HypnogramOptions(epoch_seconds=epoch_seconds)  # which checks it
            stages = StageSeries("The hypnogram", np.array(codes, np.int8), epoch_seconds)
        self._series = stages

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

        By default they are the lights that the file marks, or else its ends. A statistic that
        cannot be known is None, and `undefined` has the reason for each.
        """
        first, *others = self.periods(lights_off, lights_on)
        if others:
            raise SleepnetError(
                f"{self._series.source}: its lights mark {len(others) + 1} sleep periods. Call "
                "periods() for the statistics of each, or give lights_off and lights_on."
            )
        return first

    def periods(self, lights_off: Light = None, lights_on: Light = None) -> list[dict[str, Any]]:
        """The `statistics` of each sleep period, such as each nap of a latency test."""
        series = self._series
        marks = {"its file": shifted(series.lights, series.offset or 0.0)}
        given = (lights_off, "lights_off"), (lights_on, "lights_on")
        return [statistics_of(series, own) for own in settled_periods(series, given, marks)]

    def agreement(
        self, reference: "Hypnogram | PathLike", classes: int | None = None
    ) -> dict[str, Any]:
        """`accuracy`, `kappa`, `macro_f1`, `epochs` and `confusion` on the epochs both scored.

        `left_out` counts the epochs that the reference scores and this hypnogram does not.
        `classes` joins the stages into 4, 3 or 2.
        """
        classes = as_classes(classes) or len(STAGES)
        if not isinstance(reference, Hypnogram):
            with names_of_classes(classes):
                reference = read_hypnogram(as_path("reference", reference))
        require_comparable(reference._series, self._series)
        return agreement_of(self._series, reference._series, classes)

    def to_dataframe(self) -> "pd.DataFrame":
        """The columns of the CSV that `sleepnet score` writes."""
        import pandas as pd

        return pd.DataFrame(self._series.columns(self.probabilities))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from sleepnet.reports import figures

        ax = ax or figures.own_axes(9, 2.5)
        edges = figures.hours(len(self), self.epoch_seconds) + self._series.onsets[0] / 3600
        figures.draw_hypnogram(ax, self._series.stages, edges)
        figures.label(ax, x="Hours from the start of the recording")
        return ax

    def write_edf(self, path: PathLike) -> None:
        """As EDF+ annotations, with the recording's start. Only sleepnet's own file is replaced."""
        file, series = as_path("path", path), self._series
        require_replaceable(file, WRITER)
        if series.review and series.review.is_saved and not series.clock:
            log.warning(
                f"{series.source}: does not hold the recording's start, so {file.name} has no date "
                "or time. `sleepnet report` takes them from the recording."
            )
        write_edf_hypnogram(file, series)


def read_hypnogram(path: PathLike, **options: OptionValue) -> Hypnogram:
    """Read a hypnogram in any supported format.

    The options settle an ambiguous file, as on the command line: `stage_codes`, `epoch_seconds`,
    `line_seconds`, `times`, `time_unit`, `stage_column`, `rater`, `sheet`, `session` and `offset`.
    Of a file that the review page saved, `reviewed_only` keeps only the reviewed epochs, and
    `whole_review` lets the others count as truth too.
    """
    return Hypnogram(read_series(as_path("path", path), HypnogramOptions.of(options)))
