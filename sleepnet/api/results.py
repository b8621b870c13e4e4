"""What `crossval` and `compare` return."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.api.arguments import PathLike, as_path
from sleepnet.api.hypnogram import Hypnogram, read_hypnogram
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.metrics import HEADLINE
from sleepnet.evaluation.predictions import PREDICTIONS_FILE, Predictions
from sleepnet.evaluation.run_comparison import compare_runs
from sleepnet.stages import STAGES, stage_name

if TYPE_CHECKING:
    import pandas as pd

    from sleepnet.reports.tables import Table
    from sleepnet.runs.run import Run


def agreement_line(values: Mapping[str, Any]) -> str:
    epochs = values.get("compared_epochs", values["epochs"])
    left_out = values.get("left_out_epochs", 0)
    return (
        f"accuracy {values['accuracy']:.1%}, kappa {values['kappa']:.3f}, "
        f"macro F1 {values['macro_f1']:.1%}, {epochs:,} epochs"
    ) + f"; {left_out:,} more are left out as unscored" * bool(left_out)


class CrossvalResult(Mapping[str, Any]):
    """It has the keys of `metrics.json`, such as `result["kappa"]`."""

    def __init__(self, run: "Run", folds: Sequence[int], paired: "Table | None") -> None:
        from sleepnet.reports.crossval_report import crossval_metrics

        self._label, self._paired, self._predictions = run.label, paired, run.predictions(folds)
        self._metrics = crossval_metrics(run, folds, self._predictions)

    def __getitem__(self, key: str) -> Any:
        return self._metrics[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._metrics)

    def __len__(self) -> int:
        return len(self._metrics)

    def __repr__(self) -> str:
        return f"{self._label} on {self['conditions']}: {agreement_line(self)}"

    def to_dataframe(self) -> "pd.DataFrame":
        """One row for each test epoch, with its reference stage and the model's probabilities."""
        import pandas as pd

        found = self._predictions
        columns: dict[str, Any] = {"subject": found.subject, "night": found.night}
        for name, stages in (("reference", found.reference), ("stage", found.stages)):
            columns[name] = list(map(stage_name, stages))
        probabilities = zip(STAGES, found.probabilities.T, strict=True)
        return pd.DataFrame(columns | {f"p_{stage}": column for stage, column in probabilities})

    def save(self, folder: PathLike) -> None:
        """Write the folder that `sleepnet crossval` writes."""
        from sleepnet.reports.crossval_report import write_crossval

        write_crossval(
            as_path("folder", folder), self._label, self._metrics, self._predictions, self._paired
        )


class Comparison(dict[str, Any]):
    """It has the keys of `sleepnet compare --json`, and prints as that command does."""

    def __init__(self, values: Mapping[str, Any], lines: Sequence[str]) -> None:
        super().__init__(values)
        self._text = "\n".join(lines)

    def __repr__(self) -> str:
        return self._text


def compare(first: Any, second: Any, **options: Any) -> Comparison:
    """Compare two hypnograms, of which the first is the reference, or two cross-validations.

    Each is a path, a `Hypnogram` or a `CrossvalResult`. Cross-validations get a test that is
    paired by subject, and their differences are the second's minus the first's. The options are
    those of `read_hypnogram`.
    """
    are_runs = [
        isinstance(side, CrossvalResult)
        or (not isinstance(side, Hypnogram) and as_path("compare", side).is_dir())
        for side in (first, second)
    ]
    if all(are_runs):
        return _of_runs(first, second)
    if any(are_runs):
        raise SleepnetError(f"{first}, {second}: give two hypnograms or two crossval folders.")
    reference, predicted = (
        side if isinstance(side, Hypnogram) else read_hypnogram(side, **options)
        for side in (first, second)
    )
    values = predicted.agreement(reference)
    values["unscored"] = len(reference) - values["epochs"]
    lines = [f"{agreement_line(values)}; {values['unscored']:,} unscored in either\n"]
    for name, cells in zip(("reference", *STAGES), (STAGES, *values["confusion"]), strict=True):
        lines.append(f"{name:<10}" + "".join(f"{cell:>7}" for cell in cells))
    return Comparison(values, lines)


def _of_runs(*sides: Any) -> Comparison:
    names = [side._label if isinstance(side, CrossvalResult) else str(side) for side in sides]
    first, second = (
        side._predictions
        if isinstance(side, CrossvalResult)
        else Predictions.load(Path(side) / PREDICTIONS_FILE)
        for side in sides
    )
    values = compare_runs(first, second, " and ".join(names))
    lines = [
        f"A: {names[0]}\nB: {names[1]}",
        f"{values['epochs']:,} epochs of {values['subjects']} subjects\n",
        f"{'':<10}{'A':>8}{'B':>8}{'B - A':>9}  95 % interval",
    ]
    for name in HEADLINE:
        row = values[name]
        interval = "none" if row["low"] is None else f"{row['low']:+.4f} to {row['high']:+.4f}"
        lines.append(
            f"{name:<10}{row['a']:>8.4f}{row['b']:>8.4f}{row['difference']:>+9.4f}  {interval}  "
            f"{row['verdict']}"
        )
    return Comparison(values, lines)
