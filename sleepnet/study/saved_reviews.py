"""Find a night's saved reviews by what they hold, and tell which of them is the latest."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from sleepnet.datasets.discovery import walk
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.series import MODEL, StageSeries

_ID = re.compile(rb"(?i)review[_ ]id.*?v\d+-([0-9a-f]{16})", re.DOTALL)
_NUMBERED = re.compile(r"(?<=reviewed)(?: ?\((\d+)\)|[- ](\d+))$")  # as browsers do it
_COPYING_SECONDS = 2  # files that are copied together get their new times in any order


def unnumbered(stem: str) -> str:
    return _NUMBERED.sub("", stem)


class SavedReviews:
    """Each folder is looked through once."""

    def __init__(self) -> None:
        self._found: dict[tuple[Path, bool], dict[str, list[Path]]] = {}

    def of(self, night: NightFiles, folder: Path, *, below: bool = False) -> list[Path]:
        if (folder, below) not in self._found:
            self._found[folder, below] = defaultdict(list)
            for file in walk(folder) if below else sorted(folder.glob("*")):
                if (own := _id_in(file)) and not file.name.startswith("."):
                    self._found[folder, below][own].append(file)
        found = self._found[folder, below]
        ids = dict.fromkeys(night.review_ids()) if found else ()
        return [file for own in ids for file in found.get(own, ())]


def _id_in(file: Path) -> str | None:
    with suppress(OSError, SleepnetError), silenced(log):
        if file.suffix.lower() in (".csv", ".tsv", ".txt"):
            with file.open("rb") as opened:
                found = _ID.search(opened.read(2048).replace(b"\0", b""))
            return found[1].decode() if found else None
        if file.suffix.lower() == ".xlsx" and (review := read_series(file).review):
            return review.recording
    return None


def latest(files: Iterable[Path]) -> Path:
    saves = list({file.resolve(): file for file in files}.values())
    if len(saves) == 1:
        return saves[0]
    with silenced(log):
        read = {file: read_series(file) for file in saves}
    for file in sorted(saves, key=_number, reverse=True):
        if all(_is_no_older(read[file], read[other]) for other in saves):
            log.info(f"{file} is the latest of {len(saves)} saves of its night, and is used.")
            return file
    raise SleepnetError(
        f"{' and '.join(map(str, saves))}: are saves of one night, and nothing shows which is the "
        "latest. Move the others away."
    )


def _is_no_older(first: StageSeries, second: StageSeries) -> bool:
    """Older pages gave no time. A later save has more decisions, or a browser's higher number."""
    times = [side.review and side.review.saved_at for side in (first, second)]
    if times[0] and times[1] and times[0] != times[1]:
        return times[0] > times[1]
    mine, theirs = map(_decisions, (first, second))
    if mine == theirs and np.array_equal(first.stages, second.stages):
        return True
    paths = Path(first.source), Path(second.source)
    is_series = unnumbered(paths[0].stem) == unnumbered(paths[1].stem)
    number = is_series and _number(paths[0]) - _number(paths[1])
    age = paths[0].stat().st_mtime - paths[1].stat().st_mtime
    if mine > theirs:
        return number >= 0
    return number > 0 and (age > _COPYING_SECONDS if mine < theirs else age > -_COPYING_SECONDS)


def _decisions(series: StageSeries) -> set[tuple[int, int]]:
    rows = np.flatnonzero(series.review.statuses != MODEL) if series.review else ()
    return {(int(row), int(series.stages[row])) for row in rows}


def _number(file: Path) -> int:
    found = _NUMBERED.search(file.stem)
    return int(found[1] or found[2]) if found else 0
