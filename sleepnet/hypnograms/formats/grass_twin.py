"""The log of Grass Twin: changes of stage among other notes, by the clock."""

import re
from dataclasses import replace

from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.marks import lights_go_off
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import bad_time, clock_times, timed_entries
from sleepnet.text import Row

_MARK = r"STAGE\s+[-–—]\s"
_CHANGE = re.compile(rf"(\d[\d:.,]*\d)[\s,;|]+{_MARK}\s*([^\t,;|]+).*", re.I)
_NOTE = re.compile(r"(\d[\d:.,]*\d)[\s,;|]+([^\t,;|]+).*")


def read(document: Document) -> StageSeries | None:
    if not re.search(f"(?i){_MARK}", document.text):
        return None
    lines = [(row, _CHANGE.fullmatch(row.cells[0][:200])) for row in document.lines]
    rows = [Row(row.line, found.groups()) for row, found in lines if found]
    if not rows:
        return None
    for row, found in lines:
        if not found and re.search(rf"(?i)\b{_MARK}", row.cells[0]):
            raise bad_time(document.path, row, row.cells[0])
    notes = ((row, _NOTE.fullmatch(row.cells[0][:200])) for row in document.lines)
    rows += [Row(row.line, n.groups()) for row, n in notes if n and lights_go_off(n[2]) is not None]
    rows.sort(key=lambda row: row.line)
    onsets, origin = clock_times(rows, [row.cell(0) for row in rows], document.path)
    entries = timed_entries(rows, 1, onsets, [None] * len(rows))
    options = replace(document.options, times="starts")
    return to_series(entries, document.source, None, options, origin=origin, relative=False)
