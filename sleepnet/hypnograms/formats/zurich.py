"""Zurich's .vis: an offset, and then the number of each 20 s epoch at which something changes."""

import re
from dataclasses import replace
from itertools import pairwise

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import Entry
from sleepnet.hypnograms.series import StageSeries

_SECONDS = 20
_CHANGE = re.compile(r"(\d{1,6})[\s,;]+(\S)(?:[\s,;].*)?")
_END = re.compile(r'(?mi)^\W*\d+[ \t,;"]+e\b')


def read(document: Document) -> StageSeries | None:
    """The epoch that is marked e is the last, and keeps the stage before it."""
    has_end = _END.search(document.text)
    if len(document.top) < 2 or not (has_end or document.path.suffix.lower() == ".vis"):
        return None
    lines = document.lines
    first = next((at for at, line in enumerate(lines) if _CHANGE.fullmatch(line.cells[0])), 0)
    if not first or not re.fullmatch(r"-?[\d.]+", offset := lines[first - 1].cells[0]):
        return None
    changes: list[tuple[int, str, str]] = []
    for line in lines[first:]:
        found = _CHANGE.fullmatch(line.cells[0])
        if not found or not has_end or (changes and int(found[1]) < changes[-1][0]):
            raise SleepnetError(
                f"{document.path}, line {line.line}: a .vis file lists rising epochs with their "
                "stages, up to one that is marked e. Export it again."
            )
        is_last = found[2].lower() == "e"
        changes.append((int(found[1]) + is_last, found[2], f"line {line.line}"))
        if is_last:
            break
    if offset.strip("-0.") and document.options.offset is None:
        raise SleepnetError(
            f"{document.path}: its offset of {offset} has no known unit. Give --offset the seconds "
            "from the recording's start to its first epoch."
        )
    entries = [
        Entry(label, place, _SECONDS * (epoch - 1), _SECONDS * (stop - epoch))
        for (epoch, label, place), (stop, _, _) in pairwise(changes)
        if stop > epoch
    ]
    options = replace(document.options, epoch_seconds=_SECONDS)
    series = to_series(entries, document.source, options.codes("rk"), options)
    return replace(series, offset=None) if offset.strip("-0.") else series
