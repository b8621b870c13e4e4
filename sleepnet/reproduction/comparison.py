"""Tables of our figures beside the published ones."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sleepnet.evaluation.bootstrap import estimates, share
from sleepnet.evaluation.predictions import Predictions
from sleepnet.reports.tables import Table
from sleepnet.reproduction.entry import (
    APART,
    INTERVALS,
    NOT_COMPARABLE,
    QUOTED,
    RESCORED,
    Entry,
    Measured,
)
from sleepnet.reproduction.study import Study
from sleepnet.runs.run import Run
from sleepnet.stages import STAGES

OVERALL = ("accuracy", "kappa", "macro_f1", "sensitivity", "specificity")
_UNITS = "All metrics but κ are in per cent."
_MATCHES = "A re-scored row matches if each figure is within one of the last printed digit."
_ROWS_NAMED = 6


@dataclass(frozen=True)
class Line:
    """A row of ours. `measure` defaults to the run's own metrics."""

    row: str
    run: Run
    measure: Callable[[Predictions], Measured] = lambda result: Measured.of(result.matrices())


def lines_of(runs: Mapping[str, Run]) -> list[Line]:
    return [Line(row, run) for row, run in runs.items()]


def share_line(row: str, run: Run, chosen: np.ndarray, among: np.ndarray) -> Line:
    """The share of the epochs `among` that are `chosen`."""

    def measure(result: Predictions) -> Measured:
        wholes = result.counts(among)
        return Measured({"share": share(result.counts(chosen & among), wholes)}, int(wholes.sum()))

    return Line(row, run, measure)


def metric_table(
    study: Study,
    name: str,
    title: str,
    lines: Sequence[Line],
    metrics: Sequence[str],
    notes: Sequence[str] = (),
) -> Table:
    """Our rows, with the published ones under them where the two are comparable."""
    table = Table(name, title, [], [], [*notes, _UNITS], {INTERVALS: [], APART: []})
    table.notes += [_MATCHES] * study.is_rescored
    lacking: dict[str, list[str]] = defaultdict(list)
    for line in lines:
        result = study.result(line.run)
        published = study.published.find(name, line.row, study.kind)
        comparable = published is not None and study.is_comparable(line.run, published)
        ours = line.measure(result) if result else None
        status = _status(study) if ours else study.status_without_result(line.run)
        remark = study.remark(line.run) if ours else ""
        entry = Entry(line.row, metrics, ours, published, comparable, status, remark)
        table.records += entry.records()
        entry.add_rows(table, "System")
        if not ours:
            lacking[status].append(line.row)
    table.notes += [left_out(rows, status) for status, rows in lacking.items()]
    for quoted in study.published.quoted(name):
        entry = Entry(quoted.row, metrics, None, quoted, False, QUOTED)
        table.records += entry.records()
        entry.add_rows(table, "System")
    return table


def confusion_table(study: Study, name: str, title: str, runs: Mapping[str, Run]) -> Table:
    """Counts, sensitivity and selectivity for each reference stage of each system."""
    notes = [f"The columns W to REM count the predicted stages. {_UNITS}"]
    notes += [_MATCHES] * study.is_rescored
    table = Table(name, title, [], [], notes, {INTERVALS: [], APART: []})
    for system, run in available(study, runs).items():
        matrices = study.finished(run).matrices()
        measured = estimates(matrices)
        for stage, counts in zip(STAGES, matrices.sum(axis=0).tolist(), strict=True):
            row = f"{system}: {stage}"
            published = study.published.find(name, row, study.kind)
            values = {kind: measured[f"{kind}_{stage}"] for kind in ("sensitivity", "selectivity")}
            comparable = published is not None and study.is_comparable(run, published)
            ours = Measured(values, sum(counts), dict(zip(STAGES, counts, strict=True)))
            entry = Entry(row, list(values), ours, published, comparable, _status(study))
            table.records += entry.records()
            entry.add_rows(table, "Reference stage")
    if lacking := [system for system, run in runs.items() if not study.can_have(run)]:
        table.notes.append(f"The authors did not release the outputs of: {'; '.join(lacking)}.")
    return table


def left_out(rows: Sequence[str], status: str) -> str:
    more = f"; and {len(rows) - _ROWS_NAMED} more" * (len(rows) > _ROWS_NAMED)
    return f"Left out as {status}: {'; '.join(rows[:_ROWS_NAMED])}{more}."


def _status(study: Study) -> str:
    return RESCORED if study.is_rescored else NOT_COMPARABLE


def available(study: Study, runs: Mapping[str, Run]) -> dict[str, Run]:
    """All but the runs that the authors did not release, as long as one is left."""
    return {name: run for name, run in runs.items() if study.can_have(run)} or dict(runs)
