"""The papers' printed figures, from each `published.csv`, and the verdict on ours beside them."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.datasets.named import DATASETS, title_of
from sleepnet.evaluation.bootstrap import Estimate, estimates
from sleepnet.reports.tables import Table, heading, interval, number, printed_scale
from sleepnet.stages import STAGES

TOLERANCES = {"accuracy": 0.01, "macro_f1": 0.01, "kappa": 0.015}
INTERVALS, APART = "95 % intervals of our figures", "Published figures with none of ours to compare"
NOT_COMPARABLE, RESCORED, QUOTED = "not comparable", "re-scored", "quoted"
REPRODUCED, NOT_REPRODUCED = "reproduced", "not reproduced"


@dataclass(frozen=True)
class PublishedRow:
    """`values` are as printed: per cent, except κ and counts. `quoted` marks others' work."""

    table: str
    dataset: str
    row: str
    quoted: bool
    values: dict[str, str]


class Published:
    def __init__(self, path: Path) -> None:
        self.rows: dict[tuple[str, str, str], PublishedRow] = {}
        with path.open(encoding="utf-8", newline="") as file:
            for line in csv.DictReader(file):
                key = line.pop("table"), line.pop("dataset"), line.pop("row")
                quoted = line.pop("quoted") == "yes"
                self.rows[key] = PublishedRow(*key, quoted, {k: v for k, v in line.items() if v})

    @property
    def datasets(self) -> list[str]:
        """Those on which it has figures, in the order of the table of datasets."""
        return [name for name in DATASETS if any(name == key[1] for key in self.rows)]

    def find(self, table: str, row: str, dataset: str) -> PublishedRow | None:
        """The row for this dataset, or else for whichever of the paper's datasets has it."""
        keys = ((table, name, row) for name in (dataset, *self.datasets))
        return next((self.rows[key] for key in keys if key in self.rows), None)

    def quoted(self, table: str) -> list[PublishedRow]:
        return [row for row in self.rows.values() if row.table == table and row.quoted]

    def matrix(self, table: str, system: str, dataset: str) -> np.ndarray | None:
        """A confusion matrix, stored as the rows "SYSTEM: W" to "SYSTEM: REM"."""
        rows = [self.find(table, f"{system}: {stage}", dataset) for stage in STAGES]
        counts = [[int(row.values[stage]) for stage in STAGES] for row in rows if row]
        return np.array(counts) if counts else None


@dataclass(frozen=True)
class Measurement:
    values: Mapping[str, Estimate]
    epochs: int
    counts: Mapping[str, int] = field(default_factory=dict)  # a row of a confusion matrix

    @classmethod
    def of(cls, matrices: np.ndarray) -> "Measurement":
        return cls(estimates(matrices), int(matrices.sum()))


@dataclass(frozen=True)
class JudgedRow:
    """One system of a table. `status` is its verdict wherever no difference can be judged."""

    row: str
    metrics: Sequence[str]
    ours: Measurement | None
    published: PublishedRow | None
    comparable: bool
    status: str
    remark: str = ""

    def records(self) -> list[dict[str, Any]]:
        records = []
        for metric in self.metrics:
            estimate, printed, difference = self._values(metric)
            if estimate or printed or not (self.ours or self.status == QUOTED):
                ends = (estimate.value, estimate.low, estimate.high) if estimate else (None,) * 3
                ours, low, high, difference = (
                    value and value * printed_scale(metric) for value in (*ends, difference)
                )
                published = float(printed) if printed else None
                records.append(self._record(metric, ours, low, high, published, difference))
        for stage, count in (self.ours.counts if self.ours else {}).items():
            cell = int(self.published.values[stage]) if self.published else None
            record = self._record(f"predicted_{stage}", count, None, None, cell, None)
            records.append(record | {"verdict": records[-1]["verdict"]})
        return records

    def add_rows(self, table: Table, first_column: str) -> None:
        printed = self.published.values if self.published else {}
        counts = self.ours.counts if self.ours else {}
        ours = {stage: f"{count:,}" for stage, count in counts.items()}
        theirs = {stage: f"{int(printed[stage]):,}" for stage in counts if printed}
        intervals, differences = {}, {}
        for metric in self.metrics:
            column, (estimate, text, difference) = heading(metric), self._values(metric)
            is_compared = difference is not None
            ours[column] = (
                number(estimate.value, metric, is_compared=is_compared) if estimate else ""
            )
            intervals[column] = interval(estimate, metric) if estimate else ""
            theirs[column] = text or ""
            differences[column] = "" if difference is None else number(difference, metric, "+")
        ours["Epochs"] = f"{self.ours.epochs:,}" if self.ours else ""
        theirs["Epochs"] = f"{int(printed['epochs']):,}" if "epochs" in printed else ""
        name = {first_column: self.row}
        if self.ours:
            source = {"Source": "Ours" if self.comparable else ""}
            verdict = {"Verdict": self._verdict_of_row(), "Remark": self.remark}
            table.rows.append(name | source | ours | verdict)
        if self.ours and self.comparable:
            for kind, cells in (("Published", theirs), ("Difference", differences)):
                table.rows += [{"Source": kind} | cells] if any(cells.values()) else []
        elif self.published and any(theirs.values()):
            origin = "Quoted from others" if self.status == QUOTED else "The paper's own"
            about = {"Data": title_of(self.published.dataset), "Origin": origin}
            table.parts[APART].append(name | theirs | about)
        table.parts[INTERVALS] += [name | intervals] if any(intervals.values()) else []

    @property
    def matches(self) -> bool | None:
        """For a re-scored row: whether each figure is within one of the last printed digit."""
        pairs = [(metric, *self._values(metric)[1:]) for metric in self.metrics]
        gaps = [
            abs(difference) * printed_scale(metric) * 10 ** len(text.partition(".")[2])
            for metric, text, difference in pairs
            if text and difference is not None
        ]
        if self.ours and self.published and self.comparable:
            gaps += [abs(n - int(self.published.values[s])) for s, n in self.ours.counts.items()]
        return max(gaps) <= 1 if gaps and self.status == RESCORED else None

    def _verdict_of_row(self) -> str:
        if self.matches is not None:
            return f"{RESCORED}, {'matches' if self.matches else 'differs'}"
        if not self.comparable or self.status == RESCORED:
            return self.status
        verdicts = set(map(self._verdict, self.metrics))
        return next((word for word in (NOT_REPRODUCED, REPRODUCED) if word in verdicts), "")

    def _values(self, metric: str) -> tuple[Estimate | None, str | None, float | None]:
        """Ours, the printed text, and their difference where they are comparable."""
        estimate = self.ours.values.get(metric) if self.ours else None
        printed = self.published.values.get(metric) if self.published else None
        if estimate and printed and self.comparable:
            return estimate, printed, estimate.value - float(printed) / printed_scale(metric)
        return estimate, printed, None

    def _verdict(self, metric: str) -> str:
        difference = self._values(metric)[2]
        if difference is None or self.status == RESCORED:
            return self.status
        if metric not in TOLERANCES:
            return ""
        return REPRODUCED if abs(difference) <= TOLERANCES[metric] + 1e-9 else NOT_REPRODUCED

    def _record(self, metric: str, *values: float | None) -> dict[str, Any]:
        more = {
            "remark": self.remark,
            "matches": {True: "yes", False: "no", None: ""}[self.matches],
        }
        return {
            "row": self.row,
            "metric": metric,
            **dict(zip(("ours", "low", "high", "published", "difference"), values, strict=True)),
            "published_on": title_of(self.published.dataset) if self.published else "",
            "verdict": self._verdict(metric),
            "epochs": self.ours and self.ours.epochs,
        } | {key: text for key, text in more.items() if text}
