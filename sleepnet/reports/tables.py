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


Rows = list[dict[str, str]]


@dataclass
class Table:
    """`rows` are for reading and hold one value to a cell. `records` go to the CSV.

    `parts` are further grids under the main one, by their titles.
    """

    name: str
    title: str
    rows: Rows
    records: list[dict[str, Any]]
    notes: list[str] = field(default_factory=list)
    parts: dict[str, Rows] = field(default_factory=dict)

    def markdown(self) -> str:
        notes = [note.replace("<", r"\<") for note in self.notes]
        parts = [f"### {title}\n\n{grid(rows)}" for title, rows in self.parts.items() if rows]
        return (
            "\n\n".join(
                [f"## {self.title}", *([grid(self.rows)] if self.rows else []), *notes, *parts]
            )
            + "\n"
        )

    def plain_text(self, columns: Sequence[str]) -> str:
        """For a terminal."""
        lines = [list(columns), *([row[column] for column in columns] for row in self.rows)]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        aligned = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([self.title, self.notes[0], "", *aligned])

    def write(self, folder: Path) -> None:
        write_csv(folder / f"{self.name}.csv", self.records)
        write_text(folder / f"{self.name}.md", self.markdown())


def columns_of(rows: Rows) -> list[str]:
    """The columns in which some row has a value."""
    columns = dict.fromkeys(column for row in rows for column in row)
    return [column for column in columns if any(row.get(column) for row in rows)]


def column_blocks(rows: Rows, characters: int, longest_cell: int) -> list[list[str]]:
    """The columns in groups of at most that width. Those that name a row begin each group, and
    its verdict stands in the first. A longer cell than `longest_cell` is taken to wrap."""
    first, *others = columns_of(rows) or [""]
    names = [first, *(column for column in others if column == "Source")]
    others = [column for column in others if column not in (*names, "Remark")]
    ends = [column for column in ("Verdict", "Remark") if column in columns_of(rows)[1:]]

    def width(columns: Sequence[str]) -> int:
        cells = ([column, *(row.get(column, "") for row in rows)] for column in columns)
        return sum(2 + min(max(map(len, own)), longest_cell) for own in cells)

    blocks = [list(names)]
    for column in (own for own in others if own not in ends):
        if width([*blocks[-1], column, *(ends[:1] if len(blocks) == 1 else ())]) > characters:
            blocks.append(list(names))
        blocks[-1].append(column)
    blocks[0] += ends
    return blocks


def grid(rows: Rows) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(re.sub(r"([|<])", r"\\\1", cell) for cell in cells) + " |"

    columns = columns_of(rows)
    body = [line([row.get(column, "") for column in columns]) for row in rows]
    return "\n".join([line(columns), "|" + "---|" * len(columns), *body])


def write_csv(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    columns = list(dict.fromkeys(column for record in records for column in record))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in record.items()} for record in records)
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:z.6f}".rstrip("0").rstrip(".")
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


def number(value: float, metric: str, sign: str = "", *, is_compared: bool = False) -> str:
    """A figure that `is_compared` has the digits of its difference, so that the two agree."""
    digits = 3 if metric == "kappa" else 2 if sign or is_compared else 1
    text = f"{value * printed_scale(metric):{sign}z.{digits}f}"
    return "undefined" if math.isnan(value) else text


def interval(estimate: Estimate, metric: str, sign: str = "") -> str:
    ends = (number(end, metric, sign) for end in (estimate.low, estimate.high))
    return "" if math.isnan(estimate.low) else " to ".join(ends)
