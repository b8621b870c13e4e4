"""The sleep profile of Somnomedics Domino: `key: value` lines, then `time; stage` by the clock."""

import re

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import bad_time, clock_times, timed_entries
from sleepnet.text import Row, parse_number

_SETTING = re.compile(r"(signal id|signal type|events list|rate)\s*:\s*(.*)", re.I)
_EPOCH = re.compile(r"(.*\d:\d\d:\d\d(?:[.,]\d+)?(?:\s*[ap]m)?)\s*(?:[;,\t|]\s*(.*))?", re.I)


def read(document: Document) -> StageSeries | None:
    top = [_SETTING.match(row.cells[0]) for row in document.top]
    settings = {found[1].lower(): found[2] for found in top if found}
    if not {"signal id", "rate"} <= set(settings):
        return None
    seconds = parse_number(settings["rate"].rstrip("sS "))
    if not seconds or seconds < 0:
        raise SleepnetError(f"{document.path}: its Rate must give seconds, such as 30 s.")
    rows = []
    for line in document.lines[max(i for i, found in enumerate(top) if found) + 1 :]:
        if not (found := _EPOCH.fullmatch(line.cells[0][:200])):
            raise bad_time(document.path, line, line.cells[0])
        label = found[2] or ""
        rows.append(Row(line.line, (found[1], "artefact" if label.upper() == "A" else label)))
    # The date of Start Time follows the PC's locale, so only the rows' own times are used.
    onsets, origin = clock_times(rows, [row.cell(0) for row in rows], document.path)
    entries = timed_entries(rows, 1, onsets, [seconds] * len(rows))
    return to_series(entries, document.source, None, origin=origin, relative=False)
