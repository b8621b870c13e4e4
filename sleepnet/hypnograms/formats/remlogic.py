"""The event export of Embla RemLogic, as in the CAP Sleep Database.

Every row repeats the current stage in its first column, so only the SLEEP- events count.
"""

import re

from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.marks import lights_go_off
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import clock_times, read_duration, timed_entries


def read(document: Document) -> StageSeries | None:
    if not re.search(r"(?i)remlogic|events included|\bSLEEP-(S\d|N\d|REM)", document.text[:20_000]):
        return None
    found = document.under_header(r"time ?(\[.*\])?", "event", r"duration ?(\[s\])?")
    if found is None:
        return None
    (time, event, duration), body = found
    staged = {row.line for row in body if row.cell(event).upper().startswith("SLEEP-")}
    if not staged:
        return None
    rows = [row for row in body if row.line in staged or lights_go_off(row.cell(event)) is not None]
    onsets, origin = clock_times(rows, [row.cell(time) for row in rows], document.path)
    durations = [read_duration(row, duration, document.path) for row in rows]
    entries = timed_entries(rows, event, onsets, durations)
    return to_series(
        entries, document.source, None, document.options, origin=origin, relative=False
    )
