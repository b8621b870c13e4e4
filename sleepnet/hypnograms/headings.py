"""What a table's headings say about its columns."""

import re
from collections.abc import Sequence

from sleepnet.hypnograms.document import TITLE_ROWS
from sleepnet.hypnograms.labels import is_stage_name, named_stage
from sleepnet.signals.clock import parse_clock
from sleepnet.text import Row, parse_number, plain

# "time" does not say whether a stage starts or ends then.
_HEADINGS = {
    "stage": r"(sleep ?|schlaf)?(stages?|stadium|stade|staging|state|phase)"
    r"( de sommeil| name| label| code)?|hypno(gram|gramm|gramme)?|labels?|score|scoring",
    "event": r"events?( name| type)?|evenement|ereignis|annotations?|description|trial type|text",
    "onset": r"(onset|start|begin|debut|beginn)( ?(time|zeit))?|heure de debut|anfangszeit|from",
    "time": r"(clock ?|date ?|elapsed ?)?time(stamp)?|elapsed|heure|(uhr)?zeit|sec(ond)?s?|t",
    "duration": r"dur(ation|ee)?|dauer|length",
    "end": r"(end|stop|fin|ende)( ?(time|zeit))?|heure de fin|to",
    "epoch": r"(epoch|epoche|epoque)s?( ?(number|num|no|nr|index|idx|id|#))?",
    "date": r"date|datum",
    "session": r"(session|night|run|subject|participant|patient|recording|record|file)"
    r"( ?(id|name|no))?",
    "rater": r"(rater|scorer|annotator|technician)( ?(id|name))?|(annotation|scoring) method",
}
# Words within a longer heading, such as epoch_start_time_sec or stage_hum.
_WORDS = {
    "duration": r"\b(dur|duration|length)\b",
    "end": r"\b(end|stop)\b",
    "onset": r"\b(onset|start|begin)\b",
    "time": r"\b(time|elapsed)\b",
    "stage": r"stage|stadium|hypno|\bscor|\brater",
}
_MACHINE = re.compile(r"\b(ai|cast|cnn|ml|yasa|u.?sleep|model)\b|auto|machine|predict|algo|comput")
_UNIT = re.compile(r"\s*(?:[\[(](.*)[\])]|\b(s|secs?|seconds|ms|msec|min|minutes|epochs))$")
UNITS = {"ms": "ms", "msec": "ms", "min": "minutes", "minutes": "minutes", "epochs": "epochs"}
UNITS |= dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds")


def is_a_programs(name: str) -> bool:
    return bool(_MACHINE.search(plain(name)))


def header_position(rows: Sequence[Row], named: str | None = None) -> int | None:
    """The last row above the first stage that heads a column of stages or events."""
    found = None
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if any(map(is_stage_name, row.cells)):
            break
        if has_label(row) and any(map(is_time, row.cells)):  # such as 23:52:00, UnknownStage
            continue
        filled, below = sum(map(bool, row.cells)), rows[position + 1 : position + 2]
        is_wide = filled > 1 and bool(below) and filled >= sum(map(bool, below[0].cells))
        kinds = {heading_of(cell, by_words=is_wide)[0] for cell in row.cells}
        is_named = (
            bool(named)
            and not str(named).isdecimal()
            and plain(str(named)) in map(plain, row.cells)
        )
        heads_times = is_wide and bool(kinds & {"onset", "time", "epoch", "end"})
        if kinds & {"stage", "event"} or is_named or (heads_times and has_label(below[0])):
            found = position
    return found


def has_label(row: Row) -> bool:
    return any(cell and named_stage(cell) is not None for cell in row.cells)


def is_time(cell: str) -> bool:
    return parse_number(cell) is not None or parse_clock(cell) is not None


def heading_of(cell: str, *, by_words: bool = False) -> tuple[str | None, str | None]:
    """The kind of column that a heading names, and the unit that it states."""
    whole = plain(cell[:80]).lstrip("# ")
    found = _UNIT.search(whole)
    name = (whole[: found.start()] if found else whole).rstrip(" .:") or whole
    unit = UNITS.get(found[1] or found[2]) if found else None
    kind = next((kind for kind, form in _HEADINGS.items() if re.fullmatch(form, name)), None)
    if kind is None and by_words:
        kind = next((kind for kind, word in _WORDS.items() if re.search(word, name)), None)
        if kind in ("onset", "end", "duration") and not unit and name.endswith(("epoch", "sample")):
            kind, unit = (kind, "epochs") if name.endswith("epoch") else (None, None)
    clocks = {"elapsed": "elapsed|relative", "clock": "clock|uhr"}
    return kind, unit or next((own for own, word in clocks.items() if re.search(word, whole)), None)
