"""The files of a night, and a user's table of them, as a spreadsheet may have saved it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.files import require_file
from sleepnet.stages import ROLES
from sleepnet.text import plain, read_text, split_rows
from sleepnet.workbooks import is_workbook, read_sheets

BIDS_NAME = re.compile(r"(sub-[^\W_]+)(_[^\W_]+-[^_]+)*_(i?eeg|psg)")
_SPELLINGS = {"subject id": "subject", "subjects": "subject", "lights out": "lights off"}
_ONCE = ("recording", "hypnogram", "subject", "lights off", "lights on")


@dataclass(frozen=True)
class NightFiles:
    """One recording of a study or a cohort.

    Attributes:
        folders: those between the root of its tree and the file.
        cells: those of its `line` in a `table` of nights.
        events: its BIDS events, which may hold stages, lights or neither.
    """

    path: Path
    folders: tuple[str, ...] = ()
    cells: Mapping[str, str] = field(default_factory=dict)
    table: Path | None = None
    line: int | None = None
    hypnogram: Path | None = None
    events: Path | None = None
    subject: str = ""

    @property
    def place(self) -> str:
        return f"{self.table}, line {self.line}"

    @property
    def source(self) -> str:
        """A link keeps its own name, as in a dataset that git-annex manages."""
        return str(self.path.parent.resolve() / self.path.name)

    @property
    def plain_name(self) -> str:
        is_bids = BIDS_NAME.fullmatch(self.path.stem) and self.subject in self.folders
        folders = () if is_bids else (name for name in self.folders if name != self.path.stem)
        return "_".join([*folders, self.path.stem])


class NoHeaderError(SleepnetError):
    """The file is no table of nights."""


def read_nights(path: Path, needed: Sequence[str]) -> list[NightFiles]:
    """Each has its cells by their headings, in lower case. The `needed` cells are filled."""
    text = _table_text(path, needed)
    for delimiter in (None, ",", ";", "\t"):
        rows = split_rows(text, path, delimiter)
        headings = [list(map(_heading, row.cells)) for row in rows]
        if any(heads := [set(needed) <= set(cells) for cells in headings]):
            break
    else:
        columns = "columns recording, hypnogram and subject" if needed[1:] else "column recording"
        raise NoHeaderError(f"{path}: has no header with the {columns}. Add one.")
    header, listed = headings[heads.index(True)], []
    if repeated := [name for name in _ONCE if header.count(name) > 1]:
        raise SleepnetError(f"{path}: has two columns named {repeated[0]}. Remove one.")
    for row, is_head in list(zip(rows, heads, strict=True))[heads.index(True) :]:
        if is_head:
            continue
        cells = {name: row.cell(column) for column, name in enumerate(header)}
        if empty := [name for name in needed if not cells[name]]:
            raise SleepnetError(f"{path}, line {row.line}: has no {empty[0]}. Fill in the cell.")
        if any(row.cells[len(header) :]):
            raise SleepnetError(
                f"{path}, line {row.line}: has more cells than the header. Quote a cell that holds "
                "the separator."
            )
        recording, stages = file_in(path.parent, cells["recording"]), cells.get("hypnogram")
        hypnogram = file_in(path.parent, stages) if stages else None
        subject = cells.get("subject", "")
        listed.append(NightFiles(recording, (), cells, path, row.line, hypnogram, subject=subject))
    if not listed:
        raise SleepnetError(f"{path}: lists no recordings. Add a line for each night.")
    return listed


def leads_in(cells: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Several leads of one role are set apart by a bar."""
    given = {
        role: tuple(filter(None, map(str.strip, cells.get(role, "").split("|")))) for role in ROLES
    }
    return {role: labels for role, labels in given.items() if labels}


def file_in(folder: Path, cell: str) -> Path:
    cell = cell.replace("\\", "/")
    spellings = [cell, *(unicodedata.normalize(form, cell) for form in ("NFC", "NFD", "NFKC"))]
    try:
        return next(folder / text for text in spellings if (folder / text).exists())
    except (StopIteration, OSError):
        return folder / cell


def _heading(cell: str) -> str:
    name = re.sub(r"^lights?\W*(off|on|out)( time| s)?$", r"lights \1", plain(cell).lstrip("# "))
    return _SPELLINGS.get(name, name)


def _table_text(path: Path, needed: Sequence[str]) -> str:
    require_file(path)
    if not is_workbook(path):
        return read_text(path)
    sheets = read_sheets(path)
    listing = [
        name
        for name, text in sheets.items()
        if any(all(word in line for word in needed) for line in text.lower().splitlines())
    ]
    if len(listing) > 1:
        raise SleepnetError(f"{path}: the sheets {', '.join(listing)} each list nights. Keep one.")
    return sheets[(listing or list(sheets))[0]]
