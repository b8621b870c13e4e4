"""U-Sleep's text: the lines EPOCH= and START=, and then one stage to a line."""

import re
from dataclasses import replace

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import line_entries
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import parse_clock
from sleepnet.text import parse_number


def read(document: Document) -> StageSeries | None:
    settings, last = {}, 0
    for position, row in enumerate(document.top):
        if found := re.match(r"(EPOCH|START)=\s*(\S*)", row.cells[0], re.I):
            settings[found[1].upper()], last = found[2], position
    if "EPOCH" not in settings:
        return None
    seconds = parse_number(settings["EPOCH"].rstrip("sS"))
    if not seconds or not 0 < seconds <= 60:
        raise SleepnetError(f"{document.path}: its EPOCH= line must give seconds, such as 30.0s.")
    options = replace(document.options, line_seconds=seconds)
    series = to_series(
        line_entries(document.lines[last + 1 :]), document.source, options.codes(), options
    )
    start = parse_clock(settings.get("START", ""))
    return replace(series, offset=0.0, clock=start) if start and start.seconds else series
