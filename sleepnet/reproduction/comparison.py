"""Tables of our figures beside the published ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sleepnet.evaluation.bootstrap import Estimate, estimates, share
from sleepnet.evaluation.predictions import Predictions
from sleepnet.reports.tables import Table, heading, number, printed_scale, with_interval
from sleepnet.reproduction.published import DATASET_NAMES, PublishedRow
from sleepnet.reproduction.study import Study
from sleepnet.runs.run import Run
from sleepnet.stages import STAGES

OVERALL = ("accuracy", "kappa", "macro_f1", "sensitivity", "specificity")
TOLERANCES = {"accuracy": 0.01, "macro_f1": 0.01, "kappa": 0.015}
NOT_COMPARABLE, RESCORED = "not comparable", "re-scored"


@dataclass(frozen=True)
class Measured:
    values: Mapping[str, Estimate]
    epochs: int

    @classmethod
    def of(cls, matrices: np.ndarray) -> "Measured":
        return cls(estimates(matrices), int(matrices.sum()))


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
    """Our rows, then the rows that the paper quotes from others."""
    table = Table(name, title, [], [], list(notes))
    for line in lines:
        result = study.result(line.run)
        published = study.published.find(name, line.row, study.kind)
        comparable = published is not None and study.is_comparable(line.run, published)
        _add(
            table,
            study,
            line.row,
            metrics,
            line.measure(result) if result else None,
            published,
            comparable,
            study.status_without_result(line.run),
        )
    for quoted in study.published.quoted(name):
        _add(table, study, quoted.row, metrics, None, quoted, False)
    table.notes.append(
        "Ours comes first, with its 95 % interval from a bootstrap over subjects. All but κ is in "
        "per cent."
    )
    return table


def _add(
    table: Table,
    study: Study,
    row: str,
    metrics: Sequence[str],
    ours: Measured | None,
    published: PublishedRow | None,
    comparable: bool,
    lacking: str = "pending",
) -> None:
    quoted = published is not None and published.quoted
    status = RESCORED if study.is_rescored else NOT_COMPARABLE
    status = "quoted" if quoted else lacking if ours is None else status
    source = DATASET_NAMES[published.dataset] if published else ""
    cells, verdicts = {"System": row}, []
    for metric in metrics:
        estimate = ours.values.get(metric) if ours else None
        printed = published.values.get(metric) if published else None
        record: dict[str, Any] = dict.fromkeys(("ours", "low", "high", "published", "difference"))
        text, verdict = [], status
        if estimate:
            scale = printed_scale(metric)
            record |= {
                "ours": estimate.value * scale,
                "low": estimate.low * scale,
                "high": estimate.high * scale,
            }
            text += with_interval(estimate, metric).replace(" (", "\n(").split("\n")
        if printed:
            record["published"] = float(printed)
            text.append(f"paper {printed}")
        if estimate and printed and comparable:
            difference = estimate.value - float(printed) / scale
            record["difference"], verdict = difference * scale, RESCORED * study.is_rescored
            text.append(f"difference {number(difference, metric, '+')}")
            if metric in TOLERANCES and not study.is_rescored:
                close = abs(difference) <= TOLERANCES[metric] + 1e-9
                verdict = "reproduced" if close else "not reproduced"
                verdicts.append(verdict)
        cells[heading(metric)] = "\n".join(text)
        if estimate or printed or not (quoted or ours):
            about = {"published_on": source, "verdict": verdict, "epochs": ours and ours.epochs}
            table.records.append({"row": row, "metric": metric, **record, **about})
    if ours and comparable and not study.is_rescored:
        status = min(verdicts, default="")  # "not reproduced" sorts first
    printed_epochs = published.values.get("epochs") if published else None
    cells["Epochs"] = f"{ours.epochs:,}" if ours else ""
    cells["Epochs"] += f"\npaper {int(printed_epochs):,}" if printed_epochs else ""
    table.rows.append(cells | {"Paper's data": source, "Verdict": status})


def confusion_table(study: Study, name: str, title: str, runs: Mapping[str, Run]) -> Table:
    """Counts, sensitivity and selectivity for each reference stage of each system."""
    table = Table(name, title, [], [])
    for system, run in available(study, runs).items():
        matrices = study.finished(run).matrices()
        measured, counts = estimates(matrices), matrices.sum(axis=0)
        for index, stage in enumerate(STAGES):
            row = f"{system}: {stage}"
            published = study.published.find(name, row, study.kind)
            values = {kind: measured[f"{kind}_{stage}"] for kind in ("sensitivity", "selectivity")}
            comparable = published is not None and study.is_comparable(run, published)
            ours = Measured(values, int(counts[index].sum()))
            _add(table, study, row, list(values), ours, published, comparable)
            cells = {"Reference stage": table.rows[-1].pop("System")}
            for called, count in zip(STAGES, counts[index].tolist(), strict=True):
                printed = int(published.values[called]) if published else None
                cells[called] = f"{count:,}" + ("" if printed is None else f"\npaper {printed:,}")
                record = {"metric": f"predicted_{called}", "ours": count, "published": printed}
                empty = dict.fromkeys(("low", "high", "difference"))
                table.records.append(table.records[-1] | record | empty)
            table.rows[-1] = cells | table.rows[-1]
    table.notes.append(
        "Columns W to REM count the predicted stages. Intervals are 95 %, over subjects."
    )
    if lacking := [system for system, run in runs.items() if not study.can_have(run)]:
        table.notes.append(f"The authors did not release the outputs of: {'; '.join(lacking)}.")
    return table


def available(study: Study, runs: Mapping[str, Run]) -> dict[str, Run]:
    """All but the runs that the authors did not release, as long as one is left."""
    return {name: run for name, run in runs.items() if study.can_have(run)} or dict(runs)
