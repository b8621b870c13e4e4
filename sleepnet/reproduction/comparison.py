"""Tables and pictures of our figures beside the published ones."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sleepnet.evaluation.bootstrap import Estimate, estimates, share
from sleepnet.evaluation.predictions import StagedEpochs
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reports.tables import Table
from sleepnet.reproduction.reproduction import Reproduction
from sleepnet.reproduction.verdicts import (
    APART,
    INTERVALS,
    NOT_COMPARABLE,
    QUOTED,
    RESCORED,
    JudgedRow,
    Measurement,
)
from sleepnet.runs.run import Run
from sleepnet.stages import STAGES

OVERALL = ("accuracy", "kappa", "macro_f1", "sensitivity", "specificity")
_UNITS = "All metrics but κ are in per cent."
_MATCHES = "A re-scored row matches if each figure is within one of the last printed digit."
_ROWS_NAMED = 6


@dataclass(frozen=True)
class SystemRow:
    """A row of ours. `measure` defaults to the run's own metrics."""

    row: str
    run: Run
    measure: Callable[[StagedEpochs], Measurement] = lambda result: Measurement.of(
        result.matrices()
    )


def rows_of(runs: Mapping[str, Run]) -> list[SystemRow]:
    return [SystemRow(row, run) for row, run in runs.items()]


def share_row(row: str, run: Run, chosen: np.ndarray, among: np.ndarray) -> SystemRow:
    """The share of the epochs `among` that are `chosen`."""

    def measure(result: StagedEpochs) -> Measurement:
        wholes = result.counts(among)
        return Measurement(
            {"share": share(result.counts(chosen & among), wholes)}, int(wholes.sum())
        )

    return SystemRow(row, run, measure)


def metric_table(
    reproduction: Reproduction,
    name: str,
    title: str,
    lines: Sequence[SystemRow],
    metrics: Sequence[str],
    notes: Sequence[str] = (),
) -> Table:
    """Our rows, with the published ones under them where the two are comparable."""
    table = Table(name, title, [], [], [*notes, _UNITS], {INTERVALS: [], APART: []})
    table.notes += [_MATCHES] if reproduction.is_rescored else []
    lacking: dict[str, list[str]] = defaultdict(list)
    for line in lines:
        result = reproduction.result(line.run)
        published = reproduction.published.find(name, line.row, reproduction.kind)
        comparable = published is not None and reproduction.is_comparable(line.run, published)
        ours = line.measure(result) if result else None
        status = _status(reproduction) if ours else reproduction.status_without_result(line.run)
        remark = reproduction.remark(line.run) if ours else ""
        entry = JudgedRow(line.row, metrics, ours, published, comparable, status, remark)
        table.records += entry.records()
        entry.add_rows(table, "System")
        if not ours:
            lacking[status].append(line.row)
    if len({line.run.recipe.network for line in lines}) == 1:
        _note_a_shared_remark(table)
    table.notes += [left_out(rows, status) for status, rows in lacking.items()]
    for quoted in reproduction.published.quoted(name):
        entry = JudgedRow(quoted.row, metrics, None, quoted, False, QUOTED)
        table.records += entry.records()
        entry.add_rows(table, "System")
    return table


def _note_a_shared_remark(table: Table) -> None:
    """A remark that holds for each of several rows stands once, under them."""
    remarks = [row["Remark"] for row in table.rows if "Remark" in row]
    if len(remarks) > 1 and len(set(remarks)) == 1 and remarks[0]:
        table.rows = [row | {"Remark": ""} for row in table.rows]
        table.notes.insert(0, f"The rows are forms of one network. {remarks[0]}")


def confusion_table(
    reproduction: Reproduction, name: str, title: str, runs: Mapping[str, Run]
) -> Table:
    """Counts, sensitivity and selectivity for each reference stage of each system."""
    notes = [f"The columns W to REM count the predicted stages. {_UNITS}"]
    notes += [_MATCHES] if reproduction.is_rescored else []
    table = Table(name, title, [], [], notes, {INTERVALS: [], APART: []})
    for system, run in available(reproduction, runs).items():
        matrices = reproduction.finished(run).matrices()
        measured = estimates(matrices)
        for stage, counts in zip(STAGES, matrices.sum(axis=0).tolist(), strict=True):
            row = f"{system}: {stage}"
            published = reproduction.published.find(name, row, reproduction.kind)
            values = {kind: measured[f"{kind}_{stage}"] for kind in ("sensitivity", "selectivity")}
            comparable = published is not None and reproduction.is_comparable(run, published)
            ours = Measurement(values, sum(counts), dict(zip(STAGES, counts, strict=True)))
            entry = JudgedRow(row, list(values), ours, published, comparable, _status(reproduction))
            table.records += entry.records()
            entry.add_rows(table, "Reference stage")
    if lacking := [system for system, run in runs.items() if not reproduction.can_have(run)]:
        table.notes.append(f"The authors did not release the outputs of: {'; '.join(lacking)}.")
    return table


def left_out(rows: Sequence[str], status: str) -> str:
    more = f"; and {len(rows) - _ROWS_NAMED} more" if len(rows) > _ROWS_NAMED else ""
    return f"Left out as {status}: {'; '.join(rows[:_ROWS_NAMED])}{more}."


def _status(reproduction: Reproduction) -> str:
    return RESCORED if reproduction.is_rescored else NOT_COMPARABLE


def available(reproduction: Reproduction, runs: Mapping[str, Run]) -> dict[str, Run]:
    """All but the runs that the authors did not release, as long as one is left."""
    return {name: run for name, run in runs.items() if reproduction.can_have(run)} or dict(runs)


def parameter_table(name: str, title: str, rows: Mapping[str, tuple[str, object]]) -> Table:
    """Each row maps a parameter to the printed value and ours."""
    cells = [
        {"Parameter": parameter, "Paper": printed, "Used here": str(used)}
        for parameter, (printed, used) in rows.items()
    ]
    return Table(name, title, cells, [dict(row) for row in cells])


def points(
    reproduction: Reproduction, lines: Sequence[SystemRow], metric: str = "accuracy"
) -> dict[str, dict[str, Estimate]]:
    """Series for `draw_estimates`, from rows named "SERIES, POSITION"."""
    series: dict[str, dict[str, Estimate]] = {}
    for line in [line for line in lines if reproduction.can_have(line.run)] or lines:
        name, _, position = line.row.rpartition(", ")
        series.setdefault(name, {})[position] = line.measure(
            reproduction.finished(line.run)
        ).values[metric]
    return series


def confusion_picture(reproduction: Reproduction, name: str, runs: Mapping[str, Run]) -> Picture:
    matrices = {
        title: reproduction.finished(run).matrices().sum(axis=0)
        for title, run in available(reproduction, runs).items()
    }
    return Picture(name, "The confusion matrix as a picture", figures.confusion_figure(matrices))
