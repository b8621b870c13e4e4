"""Find which column of a plain table holds the stages, and which the times.

What the user says comes first, then what a heading says, and only then what a column holds.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.document import TITLE_ROWS, Document
from sleepnet.hypnograms.entry import LIGHTS_ON
from sleepnet.hypnograms.headings import (
    UNITS,
    has_label,
    header_position,
    heading_of,
    is_a_programs,
    is_time,
)
from sleepnet.hypnograms.labels import bare_code, is_stage_name, resembles_stage
from sleepnet.hypnograms.options import pick
from sleepnet.hypnograms.stage_column import counts_lines, holds_codes, sample_of, stage_column
from sleepnet.signals.clock import parse_clock
from sleepnet.text import Row, parse_number, plain


@dataclass(frozen=True)
class Layout:
    """`columns` maps a kind of column to its position, and `units` to the unit that it states."""

    columns: dict[str, int]
    rows: Sequence[Row]
    units: dict[str, str] = field(default_factory=dict)
    headings: Sequence[str] = ()


def find_layout(document: Document) -> Layout:
    rows = document.rows
    if rows and all(re.fullmatch(r"-?\d,0+", ",".join(row.cells)) for row in rows[1:] or rows):
        rows = [Row(row.line, row.cells[:1]) for row in rows]  # 2,0 is a code with a decimal comma
    header = header_position(rows, document.options.stage_column)
    return _headless(rows, document) if header is None else _headed(rows, header, document)


def _headed(rows: Sequence[Row], position: int, document: Document) -> Layout:
    headings = rows[position].cells
    body = [row for row in rows[position + 1 :] if row.cells != headings]
    columns: dict[str, int] = {}
    for by_words in (False, True):
        for column, cell in enumerate(headings):
            if (kind := heading_of(cell, by_words=by_words)[0]) and kind != "stage":
                columns.setdefault(kind, column)
    units = {
        k: unit for k, c in columns.items() if (unit := heading_of(headings[c], by_words=True)[1])
    }
    if body and len(headings) > 1 and _states_units(body[0], columns):
        stated = {kind: body[0].cell(column).strip("[]") for kind, column in columns.items()}
        units |= {kind: UNITS[text] for kind, text in stated.items() if text in UNITS}
        del body[0]
    if (stage := stage_column(headings, body, document, columns)) is not None:
        columns = {kind: own for kind, own in columns.items() if own != stage} | {"stage": stage}
    elif "event" not in columns:
        raise SleepnetError(
            f"{document.path}: has no column of stages. Name it with --stage-column."
        )
    if body and not {"onset", "time", "end"} & set(columns):
        columns |= _unnamed_times(columns, headings, body, document)
    return Layout(columns, body, units, headings)


def _states_units(row: Row, columns: dict[str, int]) -> bool:
    lengths = [row.cell(columns[kind]) for kind in ("onset", "time", "duration") if kind in columns]
    if any(cell.strip("[]") in UNITS for cell in lengths):
        return not any(map(is_stage_name, row.cells))
    return all(re.fullmatch(r"\[.*\]|-?", cell) or cell in UNITS for cell in row.cells)


def _unnamed_times(
    columns: dict[str, int], headings: Sequence[str], body: Sequence[Row], document: Document
) -> dict[str, int]:
    """A column of times under a heading that we do not know must not be passed over."""
    for column in (c for c in range(len(headings)) if c not in columns.values()):
        if parse_clock(body[0].cell(column)):
            return {"time": column}
        values = [] if "epoch" in columns else [parse_number(row.cell(column)) for row in body]
        if None in values or len(values) < 3:
            continue
        steps = np.diff(np.array(values, float))
        only_counts = np.ptp(steps) == 0 and values[0] in (0, 1, steps[0]) and steps[0] <= 30
        if steps.min() > 0 and not only_counts:
            if not document.options.time_unit:
                raise SleepnetError(
                    f"{document.path}: the column {headings[column][:40]!r} may hold times. "
                    "Give their unit with --time-unit seconds or --time-unit epochs."
                )
            return {"time": column}
    return {}


def _headless(rows: Sequence[Row], document: Document) -> Layout:
    """Find the columns by what they hold. A header may still name the scorers."""
    headings, body = _below_title(rows, document)
    sample, stage = sample_of(body), stage_column(headings, body, document, {})
    width = min(max(len(row.cells) for row in sample), 50)
    used = [c for c in range(width) if 2 * sum(bool(r.cell(c)) for r in sample) > len(sample)]
    stage = [0, *used][-1] if stage is None else stage
    is_named = any(is_stage_name(row.cell(stage)) for row in sample)
    counting = [column for column in used if counts_lines(body, column)]
    times = [c for c in used if c != stage and is_time(body[-1].cell(c))]
    if not is_named or len(times) > 3:  # then small numbers are other codes
        times = [c for c in times if c in counting or not holds_codes(sample, c)]
    columns = {"stage": stage}
    if times and times[0] in counting and not document.options.time_unit:
        columns["epoch"], times = times[0], [c for c in times if c not in counting]
    if len(times) == 1:
        columns["time"] = times[0]
    elif times:
        (start, second), top = times[:2], body[:3]
        follows = all(a.cell(second) == b.cell(start) for a, b in pairwise(top))
        is_end = len(top) > 1 and follows and top[0].cell(second) != top[1].cell(second)
        columns |= {"onset": start, "end" if is_end else "duration": second}
    return Layout(columns, body, headings=headings)


def _below_title(rows: Sequence[Row], document: Document) -> tuple[Sequence[str], Sequence[Row]]:
    """The headings, if there are any, and the data. To drop a line of data would shift the rest."""
    top = rows[:TITLE_ROWS]

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        is_numbered = is_time(filled[0]) and len(filled) == sum(map(bool, rows[-1].cells))
        return is_numbered or all(map(is_time, filled)) or has_label(row) or LIGHTS_ON in filled

    if (first := next((at for at, row in enumerate(top) if is_data(row)), None)) is None:
        begins = f" (it begins {rows[0].cells[0][:40]!r})" if rows else ""
        raise SleepnetError(
            f"{document.path}: found no stages{begins}. Give one stage to a line, or a table with "
            "a column headed 'stage'."
        )
    for at in (first, first - 1):  # initials such as MT can look like a stage
        if 0 <= at < len(rows) - 1 and _names_scorers(rows[at], rows[at + 1]):
            return rows[at].cells, rows[at + 1 :]
    words = ["".join(row.cells) for row in top[:first]]
    while first and (
        len(word := words[first - 1]) <= 4 or resembles_stage(word) or words.count(word) > 1
    ):
        first -= 1
    if first:
        last = rows[first - 1].line
        log.warning(f"{document.path}: line {last} and any above it were taken as a title.")
    return (), rows[first:]


def _names_scorers(row: Row, below: Row) -> bool:
    """Whether it has words, not all of them stages, over several columns that hold stages."""
    staged = [c for c, cell in enumerate(below.cells) if cell and holds_codes([below], c)]
    words = [cell for c in staged if (cell := row.cell(c)) and not is_time(cell)]
    is_odd = any(not has_label(Row(0, (word,))) and word != LIGHTS_ON for word in words)
    return len(words) == len(staged) > 1 and is_odd


def one_hypnogram(layout: Layout, document: Document) -> Layout:
    for kind in ("session", "rater"):
        columns = [c for c, heading in enumerate(layout.headings) if heading_of(heading)[0] == kind]
        if columns := [c for c in columns if len({row.cell(c) for row in layout.rows}) > 1]:
            layout = _of_one(kind, columns, layout, document)
    return layout


def _of_one(kind: str, columns: list[int], layout: Layout, document: Document) -> Layout:
    """A person's rows come before a program's. Raters who take turns make one hypnogram."""
    known, given = layout.columns, getattr(document.options, kind)
    label = known.get("stage", known.get("event"))
    time = next((known[k] for k in ("onset", "time", "end", "epoch") if k in known), None)
    keyed = [("/".join(map(row.cell, columns)), row) for row in layout.rows]
    staged = [
        (key, row)
        for key, row in keyed
        if is_stage_name(row.cell(label)) or bare_code(row.cell(label)) is not None
    ]
    names, times = list(dict.fromkeys(key for key, _ in staged)), {r.cell(time) for _, r in staged}
    meant = [name for name in names if given and plain(given) in map(plain, name.split("/"))]
    overlaps = len({(key, row.cell(time)) for key, row in staged}) > len(times)
    if not names or not (kind == "session" or overlaps or meant):
        return layout
    if kind == "rater" and not given:
        meant = [name for name in names if not is_a_programs(name)]
    if len(meant) != 1:
        meant = [names[pick(given, names, document.path, f"{kind}s", f"--{kind}")]]
    return replace(layout, rows=[row for key, row in keyed if key == meant[0]])
