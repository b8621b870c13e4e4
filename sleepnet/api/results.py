"""What `crossval`, `evaluate` and `compare` return."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sleepnet.api.arguments import PathLike, as_path
from sleepnet.api.hypnogram import Hypnogram, read_hypnogram
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.metrics import HEADLINE
from sleepnet.evaluation.result import Result, read_result
from sleepnet.evaluation.run_comparison import compare_runs
from sleepnet.hypnograms.reviews import only_reviewed, warn_if_unreviewed
from sleepnet.hypnograms.series import StageSeries
from sleepnet.stages import STAGES, stage_name

if TYPE_CHECKING:
    import pandas as pd

    from sleepnet.reports.result_folder import ResultFolder
    from sleepnet.runs.run import Run


def agreement_line(values: Mapping[str, Any]) -> str:
    epochs = values.get("compared_epochs", values["epochs"])
    left_out = values.get("left_out_epochs", 0)
    return (
        f"accuracy {values['accuracy']:.1%}, kappa {values['kappa']:.3f}, "
        f"macro F1 {values['macro_f1']:.1%}, {epochs:,} epochs"
    ) + f"; {left_out:,} more are left out as unscored" * bool(left_out)


def result_line(metrics: Mapping[str, Any]) -> str:
    line = f"{metrics['label']} on {metrics['conditions']}: {agreement_line(metrics)}"
    if spread := metrics.get("deviation"):
        line += (
            f"; deviation over the seeds: accuracy {spread['accuracy']:.1%}, kappa "
            f"{spread['kappa']:.3f}, macro F1 {spread['macro_f1']:.1%}"
        )
    return line


class Tested:
    """What the results of `crossval` and of `evaluate` share."""

    _result: Result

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


class CrossvalResult(Tested, Mapping[str, Any]):
    """It has the keys of `metrics.json`, such as `result["kappa"]`."""

    def __init__(self, run: "Run", folder: "ResultFolder") -> None:
        """`run` is that of the first seed."""
        self._run, self._folder, self._result = run, folder, folder.result

    def __getitem__(self, key: str) -> Any:
        return self.metrics[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.metrics)

    def __len__(self) -> int:
        return len(self.metrics)

    def __repr__(self) -> str:
        return result_line(self)

    def save(self, folder: PathLike) -> None:
        """Write the folder that `sleepnet crossval` writes."""
        self._folder.write(as_path("folder", folder))


class Evaluation(Tested, dict[str, Any]):
    """A dict with the keys of `Hypnogram.agreement`. Its `metrics` has more."""

    def __init__(self, result: Result, epoch_seconds: Mapping[str, int]) -> None:
        keys = (*HEADLINE, "epochs", "confusion")
        super().__init__({key: result.metrics[key] for key in keys}, left_out=0)
        self._result, self._epoch_seconds = result, epoch_seconds

    def save(self, folder: PathLike) -> None:
        """Write the folder that `sleepnet evaluate` writes."""
        from sleepnet.reports.result_folder import ResultFolder

        ResultFolder(self._result, epoch_seconds=self._epoch_seconds).write(
            as_path("folder", folder)
        )


def as_result(given: Any) -> Result:
    return given._result if isinstance(given, Tested) else read_result(as_path("result", given))


class Comparison(dict[str, Any]):
    """It has the keys of `sleepnet compare --json`, and prints as that command does."""

    def __init__(self, values: Mapping[str, Any], lines: Sequence[str]) -> None:
        super().__init__(values)
        self._text = "\n".join(lines)

    def __repr__(self) -> str:
        return self._text


def compare(first: Any, second: Any, **options: Any) -> Comparison:
    """Compare two hypnograms, of which the first is the reference, or two results.

    Each is a path, a `Hypnogram`, or what `crossval` or `evaluate` returns. Results get a test that
    is paired by subject, and their differences are the second's minus the first's. The options are
    those of `read_hypnogram`.
    """
    are_runs = [
        isinstance(side, Tested)
        or (not isinstance(side, Hypnogram) and as_path("compare", side).is_dir())
        for side in (first, second)
    ]
    if all(are_runs):
        return _of_results(as_result(first), as_result(second))
    if any(are_runs):
        raise SleepnetError(f"{first}, {second}: give two hypnograms or two crossval folders.")
    reviewed_only = options.pop("reviewed_only", False)
    sides = [
        (side if isinstance(side, Hypnogram) else read_hypnogram(side, **options))._series
        for side in (first, second)
    ]
    reference, predicted = map(Hypnogram, _as_reviews(sides, reviewed_only))
    values = predicted.agreement(reference)
    values["unscored"] = len(reference) - values["epochs"]
    lines = [f"{agreement_line(values)}; {values['unscored']:,} unscored in either\n"]
    for name, cells in zip(("reference", *STAGES), (STAGES, *values["confusion"]), strict=True):
        lines.append(f"{name:<10}" + "".join(f"{cell:>7}" for cell in cells))
    return Comparison(values, lines)


def _as_reviews(sides: list[StageSeries], reviewed_only: bool) -> list[StageSeries]:
    reviews = [side for side in sides if side.review and side.review.is_saved]
    if len({side.review.recording for side in reviews if side.review} - {None}) > 1:
        raise SleepnetError(
            f"{sides[0].source} and {sides[1].source} are reviews of two different recordings. "
            "Check that they belong together."
        )
    if reviewed_only:
        if not any(side.review for side in sides):
            log.warning("Neither file is a review, so --reviewed-only leaves nothing out.")
        chosen = reviews or [s for s in sides if s.unreviewed < (s.stages >= 0).sum() and s.review]
        return [only_reviewed(side) if side in (chosen or sides) else side for side in sides]
    for side in reviews:
        warn_if_unreviewed(side)
    return sides


def _of_results(first: Result, second: Result) -> Comparison:
    values, extent = compare_runs(first, second), ""
    if seeds := values.get("seeds"):
        extent = f", with {seeds[0]} and {seeds[1]} seeds. The intervals cover subjects and seeds"
        extent += ", but a single seed counts as fixed" * (1 in seeds)
    lines = [
        f"A: {first.source}\nB: {second.source}",
        f"{values['epochs']:,} epochs of {values['subjects']} subjects{extent}\n",
        f"{'':<10}{'A':>8}{'B':>8}{'B - A':>9}  95 % interval",
    ]
    for name in HEADLINE:
        row = values[name]
        interval = "none" if row["low"] is None else f"{row['low']:+z.4f} to {row['high']:+z.4f}"
        lines.append(
            f"{name:<10}{row['a']:>8.4f}{row['b']:>8.4f}{row['difference']:>+z9.4f}  {interval}  "
            f"{row['verdict']}"
        )
    return Comparison(values, lines)
