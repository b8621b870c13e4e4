"""What `crossval` and `evaluate` return."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sleepnet.api.arguments import PathLike, as_path, one_of
from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.limits_of_agreement import limits_of_agreement, period_figures
from sleepnet.evaluation.metrics import HEADLINE, agreement_line
from sleepnet.evaluation.result import Result, read_result
from sleepnet.evaluation.validation import STATISTICS, statistics_in
from sleepnet.stages import STAGES, stage_name

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from sleepnet.reports.result_folder import ResultFolder
    from sleepnet.runs.run import Run


def result_line(metrics: Mapping[str, Any]) -> str:
    line = f"{metrics['label']} on {metrics['conditions']}: {agreement_line(metrics)}"
    if spread := metrics.get("deviation"):
        line += (
            f"; deviation over the seeds: accuracy {spread['accuracy']:.1%}, kappa "
            f"{spread['kappa']:.3f}, macro F1 {spread['macro_f1']:.1%}"
        )
    for name, own in metrics.get("per_dataset", {}).items():
        line += f"\n  {name}: {agreement_line(own)}"
    return line


class AnyResult(dict[str, Any]):
    """What the results of `crossval` and of `evaluate` share."""

    def __init__(self, folder: "ResultFolder", nights: Sequence[DatasetNight]) -> None:
        self._folder, self._result, self._nights = folder, folder.result, nights

    @property
    def metrics(self) -> Mapping[str, Any]:
        """The content of `metrics.json`."""
        return self._result.metrics

    def to_dataframe(self) -> "pd.DataFrame":
        """One row for each test epoch, with its reference stage and the model's probabilities.

        With several seeds, each has its own rows, and a column says which.
        """
        import pandas as pd

        frames = []
        for seed, found in zip(self.metrics.get("seeds", [None]), self._result.trials, strict=True):
            columns: dict[str, Any] = {} if seed is None else {"seed": seed}
            columns |= {"subject": found.subject, "night": found.night, "epoch": found.epoch}
            for name, stages in (("reference", found.reference), ("stage", found.stages)):
                columns[name] = list(map(stage_name, stages))
            shares = zip(STAGES, found.probabilities.T, strict=True)
            frames.append(pd.DataFrame(columns | {f"p_{stage}": own for stage, own in shares}))
        return pd.concat(frames, ignore_index=True)

    def plot_bland_altman(
        self, statistic: str = "total_sleep_time_min", ax: "Axes | None" = None
    ) -> "Axes":
        """Each night's error in one of the sleep statistics, with the bias and its limits."""
        from sleepnet.reports import figures

        key = one_of("statistic", statistic, statistics_in(self._result.classes))
        limits = limits_of_agreement(period_figures(self._result.trials[0], self._nights), [key])
        if not limits:
            raise SleepnetError(
                f"statistic={key!r}: no night has it on both sides. Choose another."
            )
        figures.draw_limits(ax := ax or figures.own_axes(4.5, 3.5), limits[key], STATISTICS[key])
        return ax

    def save(self, folder: PathLike) -> None:
        """Write the folder that the command writes."""
        self._folder.write(as_path("folder", folder))


class CrossvalResult(AnyResult):
    """It has the keys of `metrics.json`, such as `result["kappa"]`."""

    def __init__(self, run: "Run", folder: "ResultFolder") -> None:
        """`run` is that of the first seed."""
        super().__init__(folder, run.dataset.nights)
        self._run = run
        self.update(self.metrics)

    def __repr__(self) -> str:
        return result_line(self)


class Evaluation(AnyResult):
    """A dict with the keys of `Hypnogram.agreement`. Its `metrics` has more."""

    def __init__(self, folder: "ResultFolder") -> None:
        super().__init__(folder, folder.nights)
        self.update(
            {key: self.metrics[key] for key in (*HEADLINE, "epochs", "confusion")}, left_out=0
        )


def as_result(given: AnyResult | PathLike) -> Result:
    return given._result if isinstance(given, AnyResult) else read_result(as_path("result", given))
