"""Snooz's TSV. Stages are the rows of the group `stage`, with R&K's codes as their names."""

import re

from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.marks import lights_go_off
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import numbers, read_duration, timed_entries
from sleepnet.text import plain


def read(document: Document) -> StageSeries | None:
    found = document.under_header("group", "name", "start sec", "duration sec")
    if found is None:
        return None
    (group, name, start, duration), body = found
    rows = [row for row in body if re.fullmatch(r"\W*stages?\W*", plain(row.cell(group)))]
    rows += [row for row in body if lights_go_off(row.cell(name)) is not None]
    path = document.path
    durations = [read_duration(row, duration, path) for row in rows]
    entries = timed_entries(rows, name, numbers(rows, start, path), durations)
    codes = document.options.codes("rk", 6, 7, 8, 9)
    return to_series(entries, document.source, codes, document.options)
