"""Tables as CSV and Markdown."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sleepnet.evaluation.bootstrap import Estimate
from sleepnet.files import write_text

_HEADINGS = {
    "accuracy": "Accuracy",
    "kappa": "κ",
    "macro_f1": "Macro F1",
    "sensitivity": "Sens.",
    "specificity": "Spec.",
    "selectivity": "Sel.",
    "f1": "F1",
    "share": "Share",
}


@dataclass
class Table:
    """`rows` are for reading, with a line break inside a cell as "\\n". `records` go to the CSV."""

    name: str
    title: str
    rows: list[dict[str, str]]
    records: list[dict[str, Any]]
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows for column in row))

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            escaped = (re.sub(r"([|<])", r"\\\1", cell) for cell in cells)
            return "| " + " | ".join(cell.replace("\n", "<br>") for cell in escaped) + " |"

        body = [line([row.get(column, "") for column in self.columns]) for row in self.rows]
        grid = [line(self.columns), "|" + "---|" * len(self.columns), *body]
        notes = [note.replace("<", r"\<") for note in self.notes]
        return "\n\n".join([f"## {self.title}", "\n".join(grid), *notes]) + "\n"

    def plain_text(self, columns: Sequence[str]) -> str:
        """For a terminal."""
        lines = [
            list(columns),
            *([row[c].replace("\n", " ") for c in columns] for row in self.rows),
        ]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        grid = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, self.notes[0], "", *grid])

    def write(self, folder: Path) -> None:
        write_csv(folder / f"{self.name}.csv", self.records)
        write_text(folder / f"{self.name}.md", self.markdown())


def write_csv(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    columns = list(dict.fromkeys(column for record in records for column in record))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in record.items()} for record in records)
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6f}".rstrip("0").rstrip(".")
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"  # a spreadsheet would run it as a formula
    return value


def heading(metric: str) -> str:
    if metric in _HEADINGS:
        return _HEADINGS[metric]
    kind, _, stage = metric.rpartition("_")
    return f"{_HEADINGS[kind]} {stage}"


def printed_scale(metric: str) -> float:
    """The papers print κ as a fraction and all else in per cent."""
    return 1.0 if metric == "kappa" else 100.0


def number(value: float, metric: str, sign: str = "") -> str:
    digits = 3 if metric == "kappa" else 2 if sign else 1
    return "undefined" if math.isnan(value) else f"{value * printed_scale(metric):{sign}.{digits}f}"


def with_interval(estimate: Estimate, metric: str, sign: str = "") -> str:
    value, low, high = (
        number(v, metric, sign) for v in (estimate.value, estimate.low, estimate.high)
    )
    return value if math.isnan(estimate.low) else f"{value} ({low} to {high})"
