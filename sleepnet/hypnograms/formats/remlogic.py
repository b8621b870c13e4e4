"""The event exports of Embla RemLogic: XML, and text as in the CAP Sleep Database.

Every row of text repeats the current stage in its first column, so only the SLEEP- events count.
"""

import re
from xml.etree.ElementTree import Element

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.marks import lights_go_off
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import clock_times, read_duration, timed_entries
from sleepnet.text import Row


def read(document: Document) -> StageSeries | None:
    if not re.search(r"(?i)remlogic|events included|\bSLEEP-(S\d|N\d|REM)", document.text[:20_000]):
        return None
    found = document.under_header(r"time ?(\[.*\])?", "event", r"duration ?(\[s\])?")
    if found is None:
        return None
    (time, event, duration), body = found
    rows = [row for row in body if _is_wanted(row.cell(event))]
    if not any(row.cell(event).upper().startswith("SLEEP-") for row in rows):
        return None
    onsets, origin = clock_times(rows, [row.cell(time) for row in rows], document.path)
    durations = [read_duration(row, duration, document.path) for row in rows]
    entries = timed_entries(rows, event, onsets, durations)
    return to_series(
        entries, document.source, None, document.options, origin=origin, relative=False
    )


def read_xml(root: Element, document: Document) -> StageSeries | None:
    if root.tag != "EventExport":
        return None
    events = [
        Row(number, tuple(event.findtext(tag) or "" for tag in ("Type", "StartTime", "StopTime")))
        for number, event in enumerate(root.iterfind("Events/Event"), 1)
    ]
    rows = [row for row in events if _is_wanted(row.cell(0))]
    if not any(row.cell(0).upper().startswith("SLEEP-") for row in rows):
        raise SleepnetError(f"{document.path}: holds no sleep stages. Export the SLEEP events too.")
    texts = [row.cell(1) for row in rows] + [row.cell(2) or row.cell(1) for row in rows]
    times, origin = clock_times(rows * 2, texts, document.path)
    onsets, ends = times.reshape(2, -1)
    entries = timed_entries(rows, 0, onsets, ends - onsets)
    return to_series(
        entries, document.source, None, document.options, origin=origin, relative=False
    )


def _is_wanted(event: str) -> bool:
    return event.upper().startswith("SLEEP-") or lights_go_off(event) is not None
