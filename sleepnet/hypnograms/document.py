"""A hypnogram file's text, in the forms that the formats' readers look at."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.text import Row, plain, split_rows

TITLE_ROWS = 200  # RemLogic lists every kind of event above its table


@dataclass
class Findings:
    """What a reader learns on its way, beside the stages."""

    is_a_programs: bool = False


@dataclass(frozen=True)
class Document:
    path: Path
    text: str
    options: HypnogramOptions
    findings: Findings = field(default_factory=Findings)

    @property
    def source(self) -> str:
        return str(self.path)

    @cached_property
    def rows(self) -> list[Row]:
        # A quoted empty cell is how a one-column table writes an unscored epoch.
        rows = split_rows(re.sub(r'(?m)^""$', "?", self.text), self.path)
        sample = rows[:: len(rows) // 1000 + 1]
        if rows and sum(map(_is_spaced, sample)) > len(sample) / 2:
            rows = list(map(_split_spaced, rows))
        return rows

    @cached_property
    def lines(self) -> list[Row]:
        """Each line that is not empty as one cell, without the quotes and the empty cells that a
        spreadsheet adds."""
        return list(self._lines())

    @cached_property
    def top(self) -> list[Row]:
        """The first of the `lines`, by which most formats are known."""
        return list(islice(self._lines(), TITLE_ROWS))

    def _lines(self) -> Iterator[Row]:
        lines = (line.replace('"', "").strip(" \t;,\xa0\n") for line in io.StringIO(self.text))
        return (Row(number, (line,)) for number, line in enumerate(lines, 1) if line)

    def under_header(self, *headings: str) -> tuple[list[int], list[Row]] | None:
        """The columns whose headings match these patterns, and the rows under them."""
        for position, row in enumerate(self.rows[:TITLE_ROWS]):
            names = [plain(cell[:80]).lstrip("# ") for cell in row.cells]
            found = [[c for c, name in enumerate(names) if re.fullmatch(h, name)] for h in headings]
            if all(found):
                body = [other for other in self.rows[position + 1 :] if other.cells != row.cells]
                return [columns[0] for columns in found], body
        return None


def _is_spaced(row: Row) -> bool:
    return len(row.cells) == 1 and bool(re.match(r"-?\d[\d:.]*\s+\S", row.cells[0]))


def _split_spaced(row: Row) -> Row:
    """Columns set apart by spaces; a label such as `Sleep stage 2` stays whole."""
    text = " ".join(row.cells)
    found = re.fullmatch(r"((?:-?\d[\d:.]*\s+)+)(.+)", text)
    return Row(row.line, (*found[1].split(), found[2]) if found else tuple(text.split()))
