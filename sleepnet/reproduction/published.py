"""The papers' printed figures, from each experiment's `published.csv`."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sleepnet.datasets.named import DATASETS
from sleepnet.stages import STAGES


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
