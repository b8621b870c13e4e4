"""Find which column of a plain table holds the stages, and which the times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.document import TITLE_ROWS, Document
from sleepnet.hypnograms.labels import bare_code, is_stage_name, named_stage, resembles_stage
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
    "rater": r"(rater|scorer|annotator|technician)( ?(id|name))?",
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
_UNITS = {"ms": "ms", "msec": "ms", "min": "minutes", "minutes": "minutes", "epochs": "epochs"}
_UNITS |= dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds")
_SAMPLE = 500


@dataclass(frozen=True)
class Layout:
    """`columns` maps a kind of column to its position, and `units` to the unit that it states."""

    columns: dict[str, int]
    rows: Sequence[Row]
    units: dict[str, str] = field(default_factory=dict)


def find_layout(document: Document) -> Layout:
    rows = document.rows
    if rows and all(re.fullmatch(r"-?\d,0+", ",".join(row.cells)) for row in rows[1:] or rows):
        rows = [Row(row.line, row.cells[:1]) for row in rows]  # 2,0 is a code with a decimal comma
    header = header_position(rows, document.options.stage_column)
    return _headless(rows, document) if header is None else _headed(rows, header, document)


def header_position(rows: Sequence[Row], named: str | None = None) -> int | None:
    """The last row above the first stage that heads a column of stages or events."""
    found = None
    for position, row in enumerate(rows[:TITLE_ROWS]):
        if any(map(is_stage_name, row.cells)):
            break
        if _has_label(row) and any(map(_is_time, row.cells)):  # such as 23:52:00, UnknownStage
            continue
        filled, below = sum(map(bool, row.cells)), rows[position + 1 : position + 2]
        is_wide = filled > 1 and bool(below) and filled >= sum(map(bool, below[0].cells))
        kinds = {_heading(cell, by_words=is_wide)[0] for cell in row.cells}
        is_named = (
            bool(named)
            and not str(named).isdecimal()
            and plain(str(named)) in map(plain, row.cells)
        )
        heads_times = is_wide and bool(kinds & {"onset", "time", "epoch", "end"})
        if kinds & {"stage", "event"} or is_named or (heads_times and _has_label(below[0])):
            found = position
    return found


def _has_label(row: Row) -> bool:
    return any(cell and named_stage(cell) is not None for cell in row.cells)


def _is_time(cell: str) -> bool:
    return parse_number(cell) is not None or parse_clock(cell) is not None


def heading_kind(cell: str) -> str | None:
    return _heading(cell, by_words=False)[0]


def _heading(cell: str, *, by_words: bool) -> tuple[str | None, str | None]:
    """The kind of column that a heading names, and the unit that it states."""
    whole = plain(cell[:80]).lstrip("# ")
    found = _UNIT.search(whole)
    name = (whole[: found.start()] if found else whole).rstrip(" .:") or whole
    unit = _UNITS.get(found[1] or found[2]) if found else None
    kind = next((kind for kind, form in _HEADINGS.items() if re.fullmatch(form, name)), None)
    if kind is None and by_words:
        kind = next((kind for kind, word in _WORDS.items() if re.search(word, name)), None)
        if kind in ("onset", "end", "duration") and not unit and name.endswith(("epoch", "sample")):
            kind, unit = (kind, "epochs") if name.endswith("epoch") else (None, None)
    return kind, unit or (
        "elapsed"
        if re.search("elapsed|relative", whole)
        else "clock"
        if re.search("clock|uhr", whole)
        else None
    )


def _headed(rows: Sequence[Row], position: int, document: Document) -> Layout:
    header = rows[position]
    body = [row for row in rows[position + 1 :] if row.cells != header.cells]
    exact = [_heading(cell, by_words=False) for cell in header.cells]
    loose = [_heading(cell, by_words=True) for cell in header.cells]
    columns: dict[str, int] = {}
    for headings in (exact, loose):
        for column, (kind, _) in enumerate(headings):
            if kind and kind != "stage":
                columns.setdefault(kind, column)
    units = {kind: unit for kind, column in columns.items() if (unit := loose[column][1])}
    if body and _states_units(body[0], columns):
        stated = [_UNITS.get(body[0].cell(column).strip("[]")) for column in columns.values()]
        if len(header.cells) > 1:  # in a plain list, a dash is an unscored epoch
            units |= {kind: unit for kind, unit in zip(columns, stated, strict=True) if unit}
            del body[0]
    sample = body[:_SAMPLE]
    by_label = [
        column
        for column in range(len(header.cells))
        if _holds_stages(sample, column) and column != columns.get("event")
    ]
    by_heading = [
        column
        for column, (kind, _) in enumerate(loose)
        if exact[column][0] == "stage" or (kind == "stage" and _holds_codes(sample, column))
    ]
    # A column of codes beside one of names says the same in another spelling, or is no stage.
    candidates = by_label or by_heading
    if by_label:
        candidates = sorted(
            {*by_label, *(c for c in by_heading if _disagrees(sample, c, by_label[0]))}
        )
    stage = _choose_stage(candidates, header.cells, body, document)
    if stage is not None:
        columns = {kind: column for kind, column in columns.items() if column != stage}
        columns["stage"] = stage
    elif "event" not in columns:
        raise SleepnetError(
            f"{document.path}: has no column of stages. Name it with --stage-column."
        )
    if body and not {"onset", "time", "end"} & set(columns):
        _find_unnamed_times(columns, header, body, document)
    return Layout(columns, body, units)


def _states_units(row: Row, columns: dict[str, int]) -> bool:
    lengths = [row.cell(columns[kind]) for kind in ("onset", "time", "duration") if kind in columns]
    if not any(map(is_stage_name, row.cells)) and any(
        cell.strip("[]") in _UNITS for cell in lengths
    ):
        return True
    return all(re.fullmatch(r"\[.*\]|-?", cell) or cell in _UNITS for cell in row.cells)


def _holds_stages(rows: Sequence[Row], column: int) -> bool:
    return sum(is_stage_name(row.cell(column)) for row in rows) > len(rows) / 5


def _holds_codes(rows: Sequence[Row], column: int) -> bool:
    cells = [cell for row in rows if (cell := row.cell(column))]
    codes = [bare_code(cell) for cell in cells if named_stage(cell) is None]
    # A stray word must not hide the column, or its neighbour would pass for the stages.
    is_small = all(abs(code) < 10 for code in codes if code is not None)
    return bool(cells) and is_small and codes.count(None) <= len(cells) / 5


def _disagrees(rows: Sequence[Row], codes: int, names: int) -> bool:
    pairs = {(row.cell(codes), row.cell(names)) for row in rows if row.cell(codes)}
    return len(pairs) > max(len({pair[side] for pair in pairs}) for side in (0, 1))


def _choose_stage(
    candidates: list[int], headings: Sequence[str], body: Sequence[Row], document: Document
) -> int | None:
    """A person's column comes before a program's. Between two people, the user chooses."""
    path, given = document.path, document.options.stage_column or document.options.rater
    names = [plain(heading) for heading in headings]
    if given and names.count(plain(str(given))) == 1:
        return names.index(plain(str(given)))
    if len(candidates) > 1 and str(given).isdecimal() and 0 < int(str(given)) <= len(body[0].cells):
        return int(str(given)) - 1
    people = [column for column in candidates if not _MACHINE.search("".join(names[column:][:1]))]
    people = [column for column in people if any(row.cell(column) for row in body)]
    differ = len({tuple(row.cell(column) for row in body) for column in people or candidates}) > 1
    if differ or (document.options.stage_column and len(candidates) > 1):
        listing = ", ".join(f"{c + 1} {''.join(headings[c:][:1])[:40]}".strip() for c in candidates)
        raise SleepnetError(
            f"{path}: has {'two' if len(candidates) == 2 else len(candidates)} stage columns "
            f"({listing}). Choose one with --stage-column, by its heading or its number."
        )
    if candidates and not people and body:
        log.warning(f"{path}: its only stages seem to be a program's, and no person's.")
    return next(iter(people or candidates), None)


def _find_unnamed_times(
    columns: dict[str, int], header: Row, body: Sequence[Row], document: Document
) -> None:
    """A column of times under a heading that we do not know must not be passed over."""
    for column in (c for c in range(len(header.cells)) if c not in columns.values()):
        if parse_clock(body[0].cell(column)):
            columns["time"] = column
            return
        values = [parse_number(row.cell(column)) for row in body]
        if "epoch" in columns or None in values or len(values) < 3:
            continue
        steps = np.diff(np.array(values, float))
        only_counts = np.ptp(steps) == 0 and values[0] in (0, 1, steps[0]) and steps[0] <= 30
        if steps.min() > 0 and not only_counts:
            if not document.options.time_unit:
                raise SleepnetError(
                    f"{document.path}: the column {header.cell(column)[:40]!r} may hold times. "
                    "Give their unit with --time-unit seconds or --time-unit epochs."
                )
            columns["time"] = column
            return


def _headless(rows: Sequence[Row], document: Document) -> Layout:
    """Find the columns by what they hold."""
    path = document.path

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        return all(map(_is_time, filled)) or _has_label(row)

    first = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if is_data(row)), None)
    if first is None:
        raise SleepnetError(
            f"{path}: found no stages{f' (it begins {rows[0].cells[0][:40]!r})' if rows else ''}. "
            "Give one stage to a line, or a table with a column headed 'stage'."
        )
    # A short word above a plain list may be a mistyped stage, and dropping it would shift the rest.
    while first and (len(word := "".join(rows[first - 1].cells)) <= 4 or resembles_stage(word)):
        first -= 1
    if first:
        log.warning(f"{path}: line {rows[first - 1].line} and any above it were taken as a title.")
    body = rows[first:]
    sample = body[:: len(body) // _SAMPLE + 1]
    width = min(max(len(row.cells) for row in sample), 50)
    used = [c for c in range(width) if 2 * sum(bool(r.cell(c)) for r in sample) > len(sample)]
    named = [column for column in range(width) if _holds_stages(sample, column)]
    coded = [c for c in used if _holds_codes(sample, c) and not _counts_lines(body, c)]
    stage = _choose_stage(named or coded or used[-1:], (), body, document) or 0
    times = [
        column
        for column in used
        if column != stage and (named or column not in coded) and _is_time(body[-1].cell(column))
    ]
    columns = {"stage": stage}
    if times and _counts_lines(body, times[0]) and not document.options.time_unit:
        columns["epoch"] = times.pop(0)
    if len(times) == 1:
        columns["time"] = times[0]
    elif times:
        follows = len(body) > 1 and body[0].cell(times[1]) == body[1].cell(times[0])
        is_end = follows and body[1].cell(times[1]) != body[0].cell(times[1])
        is_end = is_end and (len(body) < 3 or body[1].cell(times[1]) == body[2].cell(times[0]))
        columns |= {"onset": times[0], "end" if is_end else "duration": times[1]}
    return Layout(columns, body)


def _counts_lines(rows: Sequence[Row], column: int) -> bool:
    codes = [bare_code(row.cell(column)) for row in rows[:12]]
    if len(codes) < 2 or None in codes:
        return False
    steps = np.diff(np.array(codes, float))
    return bool(steps.min() >= 1 and np.median(steps) == 1)
