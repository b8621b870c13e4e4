"""The files of a night, and a user's table of them, as a spreadsheet may have saved it."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from itertools import dropwhile, product
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.files import fingerprint, remembered_sha256, require_file
from sleepnet.hypnograms.options import OPTIONS
from sleepnet.signals.bids import recording_name
from sleepnet.signals.identity import Identity, identity_of_file
from sleepnet.stages import ROLES
from sleepnet.text import plain, read_text, split_rows
from sleepnet.workbooks import is_workbook, read_sheets

_FILE_NAME = re.compile(r"[^\W\d][\w .+-]{0,99}")
# A folder of such a name says nothing about a night.
_CONTAINERS = {
    "data",
    "edf",
    "edfs",
    "files",
    "nights",
    "psg",
    "psgs",
    "raw",
    "recordings",
    "signals",
}
_SPELLINGS = {"subject id": "subject", "subjects": "subject", "lights out": "lights off"}
_ONCE = ("recording", "hypnogram", "subject", "lights off", "lights on", "night")
_OF_A_NIGHT = ("lights off", "lights on", "unit", *ROLES)


@dataclass(frozen=True)
class NightFiles:
    """One recording of a study or a cohort.

    Attributes:
        root: the tree or the table that lists it. A file that is given by its path has none.
        folders: those between that root and the file.
        columns: the cells of a table's own columns, such as a visit, under their headings.
        known_as: the checksums that its file once had.
        cells: those of its `line` in a `table` of nights.
        events: its BIDS events, which may hold stages, lights or neither.
        scorings: other files of its BIDS folder that may hold its stages. With `has_rivals`, they
            may as well be another recording's.
        more: the further rows of a night that lies in several files.
        given_name: its cell `night`, if that can name it.
    """

    path: Path
    folders: tuple[str, ...] = ()
    cells: Mapping[str, str] = field(default_factory=dict)
    table: Path | None = None
    line: int | None = None
    hypnogram: Path | None = None
    events: Path | None = None
    subject: str = ""
    scorings: tuple[Path, ...] = ()
    has_rivals: bool = False
    more: tuple["NightFiles", ...] = ()
    given_name: str = ""
    root: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    known_as: tuple[str, ...] = ()

    @property
    def scorer(self) -> str:
        """Its own column, or else the option that picks one person's stages from a file."""
        names = ("scorer", "rater", "stage column", "stage-column")
        return next(filter(None, map(self.cells.get, names)), "")

    @property
    def paths(self) -> list[Path]:
        return [row.path for row in (self, *self.more)]

    def identity(self) -> Identity:
        """That of a night in several files joins theirs."""
        each = sorted(map(astuple, map(identity_of_file, self.paths)))
        return Identity(*("+".join(parts) for parts in zip(*each, strict=True)))

    def file_checksum(self) -> str:
        each = sorted(map(remembered_sha256, self.paths))
        return fingerprint(each) if self.more else each[0]

    def review_ids(self) -> Iterator[str]:
        """Those that a review of it may have. Older pages knew a night by its file's checksum."""
        night = self.identity().night
        yield fingerprint(night) if self.more else night
        yield from (own[:16] for own in self.known_as)
        yield self.file_checksum()[:16]

    @property
    def place(self) -> str:
        return f"{self.table}, line {self.line}"

    @property
    def source(self) -> str:
        """A link keeps its own name, as in a dataset that git-annex manages."""
        return os.path.join(os.path.realpath(self.path.parent), self.path.name)

    @property
    def named_folders(self) -> list[str]:
        return list(dropwhile(lambda name: name.casefold() in _CONTAINERS, self.folders))

    @property
    def plain_name(self) -> str:
        bids = recording_name(self.path)
        is_bids = bids and bids.label("sub") in Path(os.path.abspath(self.path)).parts
        folders = () if is_bids else (name for name in self.named_folders if name != self.path.stem)
        return self.given_name or "_".join([*folders, self.path.stem])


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
    titles = enumerate(rows[heads.index(True)].cells)
    own_columns = {column: title for column, title in titles if title and _is_own(header[column])}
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
        night = NightFiles(recording, _folders(recording, path), cells, path, row.line, hypnogram)
        own = {title: row.cell(column) for column, title in own_columns.items()}
        listed.append(replace(night, subject=subject, root=path, columns=own))
    if not listed:
        raise SleepnetError(f"{path}: lists no recordings. Add a line for each night.")
    return _by_night(listed)


def _is_own(heading: str) -> bool:
    known = {*_ONCE, *_OF_A_NIGHT, *(name.replace("_", " ") for name in OPTIONS)} - {
        "night",
        "session",
    }
    return heading.replace("-", " ") not in known


def _folders(recording: Path, table: Path) -> tuple[str, ...]:
    """A file outside the table's folder has only its own."""
    folder, root = (Path(os.path.abspath(path.parent)) for path in (recording, table))
    return folder.relative_to(root).parts if folder.is_relative_to(root) else folder.parts[1:][-1:]


def _by_night(rows: Sequence[NightFiles]) -> list[NightFiles]:
    """Rows with the same subject and the same `night` are the files of one night, or of one
    scorer's work on it."""
    groups: dict[object, list[NightFiles]] = {}
    for row in rows:
        groups.setdefault((row.subject, row.cells.get("night") or row.line), []).append(row)
    nights = []
    for group in (own for whole in groups.values() for own in _by_scorer(whole)):
        first, *more = sorted(group, key=lambda row: row.path)
        cells = dict(first.cells)
        for row, name in product(more, _OF_A_NIGHT):
            if row.cells.get(name) and row.cells[name] != (cells.get(name) or row.cells[name]):
                raise SleepnetError(
                    f"{row.place}: has the night of line {first.line}, but another {name}. Make "
                    "the two agree, or give them different nights."
                )
        for row in more:
            cells |= {name: cell for name, cell in row.cells.items() if not cells.get(name)}
        hypnogram = next((row.hypnogram for row in (first, *more) if row.hypnogram), None)
        if len({row.hypnogram for row in group} - {None}) > 1 and not first.hypnogram:
            raise SleepnetError(f"{first.place}: has no hypnogram, as the rest of its night has.")
        nights.append(replace(first, cells=cells, hypnogram=hypnogram, more=tuple(more)))
    names = Counter(own[0].cells.get("night", "").casefold() for own in groups.values())
    if max(names.values()) == 1 and all(map(_FILE_NAME.fullmatch, names)):
        return [replace(own, given_name=own.cells["night"]) for own in nights]
    return nights


def _by_scorer(rows: list[NightFiles]) -> list[list[NightFiles]]:
    if len({row.path for row in rows}) == len(rows):
        return [rows]
    scorers = dict.fromkeys(row.scorer for row in rows)
    return [[row for row in rows if row.scorer == scorer] for scorer in scorers]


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
