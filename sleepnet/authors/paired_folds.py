"""Each finished fold beside the authors' own network on the same subjects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sleepnet.authors.runs import AuthorsRun, fetch_outputs
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.bootstrap import paired_difference
from sleepnet.evaluation.metrics import all_metrics
from sleepnet.reports.result_folder import PAIRED
from sleepnet.reports.tables import Table, interval, number, printed_scale
from sleepnet.runs.run import Run
from sleepnet.runs.tasks import Task

_METRICS = {"accuracy": "accuracy", "kappa": "κ"}
_NOTE = (
    "Each row tests our network and the authors' stored outputs on the same epochs. Differences "
    "are ours minus theirs, in points of accuracy. One fold can differ by a few points by chance, "
    "so judge a run by the row that pools its finished folds."
)


class PairedFolds:
    """`pairs` holds each of our runs with the authors' run of the same system.

    Their outputs are an aid here, so a failure to get them is a warning and training goes on.
    """

    def __init__(self, pairs: Sequence[tuple[Run, AuthorsRun]]) -> None:
        self.pairs = {ours.name: (ours, theirs) for ours, theirs in pairs if theirs.system}
        self._matrices: dict[tuple[str, int], np.ndarray | None] = {}

    def missing_bytes(self, only_folds: Sequence[int] | None) -> int:
        files = {f.path: f for _, theirs in self.pairs.values() for f in theirs.files(only_folds)}
        return sum(file.missing_bytes for file in files.values())

    def fetch(self, only_folds: Sequence[int] | None) -> None:
        try:
            fetch_outputs([theirs for _, theirs in self.pairs.values()], only_folds)
        except SleepnetError as error:
            log.warning(f"Folds cannot be shown beside the authors' outputs. {error}")

    def announce(self, task: Task) -> None:
        if (matrices := self._paired(task.run, task.fold)) is not None:
            ours, theirs = all_metrics(matrices.sum(axis=1))["accuracy"]
            log.info(
                f"{task.name}: accuracy {ours:.1%}, against {theirs:.1%} for the authors' network "
                f"on the same subjects ({100 * (ours - theirs):+z.1f} points)"
            )

    def shown(self) -> dict[str, list[int]]:
        """The folds that can be paired, by the name of our run."""
        folds = {
            name: [fold for fold in ours.finished() if self._paired(ours, fold) is not None]
            for name, (ours, _) in self.pairs.items()
        }
        return {name: own for name, own in folds.items() if own}

    def table(self) -> Table | None:
        table = Table(PAIRED, "Finished folds beside the authors' networks", [], [], [_NOTE])
        for name, folds in self.shown().items():
            ours, theirs = self.pairs[name]
            system = theirs.label
            system += f", L = {ours.recipe.window_epochs}" if ours.recipe.is_sequence else ""
            parts: dict[str, Any] = {str(fold + 1): self._paired(ours, fold) for fold in folds}
            if len(folds) > 1:
                pooled = f"{len(folds)} of {len(ours.dataset.folds)} pooled"
                parts[pooled] = np.concatenate(list(parts.values()), axis=1)
            for fold, matrices in parts.items():
                _add_row(table, {"System": system, "Fold": fold}, *matrices)
        return table if table.rows else None

    def _paired(self, run: Run, fold: int) -> np.ndarray | None:
        """(2, subjects, 5, 5): our confusion matrices, then the authors'."""
        if run.name not in self.pairs or self.pairs[run.name][1].record(fold) is None:
            return None
        if (run.name, fold) not in self._matrices:
            self._matrices[run.name, fold] = None
            try:
                ours, theirs = (side.staged([fold]) for side in self.pairs[run.name])
                if not np.array_equal(ours.reference, theirs.reference):
                    raise SleepnetError("The two were not tested on the same epochs.")
                self._matrices[run.name, fold] = np.stack([ours.matrices(), theirs.matrices()])
            except SleepnetError as error:
                log.warning(f"{run.fold_label(fold)} cannot be shown beside the authors'. {error}")
        return self._matrices[run.name, fold]


def _add_row(table: Table, names: Mapping[str, str], ours: np.ndarray, theirs: np.ndarray) -> None:
    counts = {"Subjects": len(ours), "Epochs": int(ours.sum())}
    cells = {**names, **{name: f"{count:,}" for name, count in counts.items()}}
    for metric, word in _METRICS.items():
        own, other = (float(all_metrics(side.sum(axis=0))[metric]) for side in (ours, theirs))
        difference = paired_difference(ours, theirs, metric)
        cells |= {
            f"Our {word}": number(own, metric, is_compared=True),
            f"Their {word}": number(other, metric, is_compared=True),
            f"Difference in {word}": number(difference.value, metric, "+"),
        }
        if metric == "accuracy":
            cells["95 % interval"] = interval(difference, metric, "+")
        values = {"ours": own, "authors": other, "difference": difference.value}
        values |= {"low": difference.low, "high": difference.high}
        table.records.append(
            {key.lower(): value for key, value in {**names, **counts, "metric": metric}.items()}
            | {key: value * printed_scale(metric) for key, value in values.items()}
        )
    table.rows.append(cells)
