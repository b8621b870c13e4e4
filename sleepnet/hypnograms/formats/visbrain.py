"""Visbrain's list of bouts, and the Elan file that it also writes."""

import re
from dataclasses import replace

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import TITLE_ROWS, Document
from sleepnet.hypnograms.entries import Entry, line_entries, sampled_series, to_series
from sleepnet.hypnograms.series import StageSeries
from sleepnet.text import parse_number


def read_bouts(document: Document) -> StageSeries | None:
    """Under the starred lines, each line gives a stage and the second at which it ends."""
    starred = [
        position
        for position, row in enumerate(document.lines[:TITLE_ROWS])
        if re.match(r"\*(duration_sec|datafile)", row.cells[0], re.I)
    ]
    if not starred:
        return None
    entries, start = [], 0.0
    for row in document.lines[starred[-1] + 1 :]:
        found = re.fullmatch(r"(.+?)[\s,;|]+(\d+(?:[.,]\d+)?)", row.cells[0][:200])
        end = parse_number(found[2]) if found else None
        if not found or end is None or end < start:
            raise SleepnetError(
                f"{document.path}, line {row.line}: must give a stage and the second at which it "
                "ends, later than the line before. Correct the line."
            )
        entries.append(Entry(found[1], f"line {row.line}", start, end - start))
        start = end
    return sampled_series(entries, document.source, document.options.codes(), document.options)


def read_elan(document: Document) -> StageSeries | None:
    """A header, and then one code for each `time_base` seconds."""
    texts = [row.cells[0].lower() for row in document.lines[:TITLE_ROWS]]
    bases = [text.removeprefix("time_base") for text in texts if text.startswith("time_base")]
    if not bases or "epoch_list" not in texts:
        return None
    seconds = parse_number(bases[0].strip(" \t;,"))
    if not seconds or not 0 < seconds <= 60:
        raise SleepnetError(f"{document.path}: its time_base must give the seconds of a line.")
    entries = line_entries(document.lines[texts.index("epoch_list") + 1 :])
    options = replace(document.options, line_seconds=seconds)
    return to_series(entries, document.source, options.codes("rk", -2), options)
