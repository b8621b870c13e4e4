"""Hypnograms as text: one stage to a line, or a table with a stage column."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.entries import Entry, to_series
from sleepnet.hypnograms.labels import bare_code, named_stage, resembles_stage
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import DAY, Clock, parse_clock
from sleepnet.stages import EPOCH_SECONDS, UNSCORED
from sleepnet.text import Row, parse_number, plain, split_rows

_HEADINGS = {
    "stage": r"(sleep ?|schlaf)?(stages?|stadium|stade|staging|state|phase)"
    r"( de sommeil| name| label| code)?|hypno(gram|gramm|gramme)?|labels?|score|scoring",
    "event": r"events?( name| type)?|evenement|ereignis|annotations?|description|trial type|text",
    "onset": r"(onset|start|begin|debut|beginn|elapsed)( ?(time|zeit))?|(clock ?|date ?)?time"
    r"(stamp)?|heure( de debut)?|(uhr|anfangs)?zeit|sec(ond)?s?|t",
    "duration": r"dur(ation|ee)?|dauer|length",
    "end": r"(end|stop|fin|ende)( ?(time|zeit))?|heure de fin",
    "epoch": r"(epoch|epoche|epoque)( ?(number|no|nr|index|#))?",
    "date": r"date|datum",
}
_UNIT = re.compile(r"\s*(?:[\[(](.*)[\])]|\b(s|secs?|seconds|ms|min|minutes))$")
_SECONDS_IN = {"ms": 0.001, "min": 60.0, "minutes": 60.0}
_TITLE_ROWS = 60


@dataclass(frozen=True)
class _Layout:
    columns: Mapping[str, int]
    scales: Mapping[str, float]
    rows: Sequence[Row]


def read_table(
    text: str, path: Path, codes: Mapping[int, int] | None, epoch_seconds: int | None
) -> StageSeries:
    # A quoted empty cell is how a one-column table writes an unscored epoch.
    rows = split_rows(re.sub(r'(?m)^""$', "?", text), path)
    if rows and sum(_is_spaced(row) for row in rows) > len(rows) / 2:
        rows = [_split_spaced(row) for row in rows]
    if rows and all(re.fullmatch(r"-?\d,0+", ",".join(row.cells)) for row in rows[1:] or rows):
        rows = [Row(row.line, row.cells[:1]) for row in rows]  # 2,0 is a code with a decimal comma
    layout = _headed(rows, path) or _headless(rows, path)
    if not layout.rows:
        raise SleepnetError(f"{path}: holds no sleep stages. Check that it is the hypnogram.")
    columns, rows = layout.columns, list(layout.rows)
    label_column = columns.get("stage", columns.get("event"))
    entries = [Entry(row.cell(label_column), f"line {row.line}") for row in rows]
    length = epoch_seconds or EPOCH_SECONDS
    origin, onsets = None, None
    durations = [_duration(row, layout, path) for row in rows]
    if "onset" in columns:
        onsets, origin = _times(rows, layout, "onset", path)
        if "end" in columns and "duration" not in columns:
            ends, end_origin = _times(rows, layout, "end", path)
            durations = list((ends - onsets) % DAY if end_origin else ends - onsets)
    elif "duration" in columns:
        onsets = np.cumsum([0.0] + [duration or length for duration in durations[:-1]])
    elif "epoch" in columns:
        onsets = _epoch_onsets(rows, columns["epoch"], length, path)
        durations = [length] * len(rows)
    elif 0 < (skipped := rows[-1].line - rows[0].line + 1 - len(rows)) < len(rows) - 1:
        log.warning(f"{path}: {skipped} empty lines were skipped. Write ? for an unscored epoch.")
    if onsets is not None:
        entries = [
            replace(entry, onset=float(onset), duration=duration)
            for entry, onset, duration in zip(entries, onsets, durations, strict=True)
        ]
    series = to_series(
        entries,
        str(path),
        codes,
        epoch_seconds,
        among_events="stage" not in columns and "onset" in columns,
        origin=origin,
        relative=origin is None,
    )
    return series if {"onset", "epoch"} & set(columns) else replace(series, offset=None)


def _is_spaced(row: Row) -> bool:
    return len(row.cells) == 1 and bool(re.match(r"\d[\d:.]*\s+\S", row.cells[0]))


def _split_spaced(row: Row) -> Row:
    """Columns set apart by spaces; a label such as `Sleep stage 2` stays whole."""
    text = " ".join(row.cells)
    found = re.fullmatch(r"((?:\d[\d:.]*\s+)+)(.+)", text)
    return Row(row.line, (*found[1].split(), found[2]) if found else tuple(text.split()))


def _heading(cell: str) -> tuple[str | None, float]:
    name = plain(cell[:80]).lstrip("# ")
    unit = _UNIT.search(name)
    scale = _SECONDS_IN.get(unit[1] or unit[2], 1.0) if unit else 1.0
    name = (name[: unit.start()] if unit else name).rstrip(" .:") or name
    return next((kind for kind, form in _HEADINGS.items() if re.fullmatch(form, name)), None), scale


def _headed(rows: Sequence[Row], path: Path) -> _Layout | None:
    """The layout under the last row near the top that heads a stage column."""
    layout = None
    for position, row in enumerate(rows[:_TITLE_ROWS]):
        headings = [_heading(cell) for cell in row.cells]
        kinds = [kind for kind, _ in headings]
        if not {"stage", "event"} & set(kinds):
            continue
        if any(_is_label(cell) for earlier in rows[: position + 1] for cell in earlier.cells[-1:]):
            break
        body = [r for r in rows[position + 1 :] if r.cells != row.cells]
        columns = {kind: kinds.index(kind) for kind in kinds if kind}
        scales = {kind: headings[column][1] for kind, column in columns.items()}
        if body and all(re.fullmatch(r"(\[.*\])?", cell) for cell in body[0].cells):
            units = body.pop(0)
            scales = {
                k: _SECONDS_IN.get(units.cell(c)[1:-1], scales[k]) for k, c in columns.items()
            }
        stage_columns = [column for column, kind in enumerate(kinds) if kind == "stage"]
        named = [c for c in stage_columns if any(_is_label(r.cell(c)) for r in body[:500])]
        if len({tuple(r.cell(c) for r in body) for c in named or stage_columns}) > 1:
            raise SleepnetError(f"{path}, line {row.line}: has two stage columns. Keep one.")
        if named:
            columns["stage"] = named[0]
        # A time column under a heading we do not know must not be passed over.
        if "onset" not in columns and body:
            clocks = [c for c, cell in enumerate(body[0].cells) if parse_clock(cell)]
            if clocks := [c for c in clocks if c not in columns.values()]:
                columns["onset"] = clocks[0]
        layout = _Layout(columns, scales, body)
    return layout


def _is_label(cell: str) -> bool:
    return named_stage(cell) not in (None, UNSCORED)


def _headless(rows: Sequence[Row], path: Path) -> _Layout:
    """Find the columns by what they hold."""

    def is_data(row: Row) -> bool:
        filled = [cell for cell in row.cells if cell]
        numbers_only = all(parse_number(cell) is not None or parse_clock(cell) for cell in filled)
        return numbers_only or any(named_stage(cell) is not None for cell in filled)

    first = next((i for i, row in enumerate(rows[:_TITLE_ROWS]) if is_data(row)), None)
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
    sample = body[:500]
    width = max(len(row.cells) for row in sample)
    used = [
        c for c in range(min(width, 50)) if 2 * sum(bool(r.cell(c)) for r in sample) > len(sample)
    ]
    named = [c for c in range(width) if sum(_is_label(r.cell(c)) for r in sample) > len(sample) / 5]
    if len(named) > 1:
        raise SleepnetError(
            f"{path}: has stages in {len(named)} columns. Give one stage to a line, or head the "
            "right column 'stage'."
        )
    stage = named[0] if named else used[-1] if used else 0
    times = [
        column
        for column in used
        if column != stage
        and (parse_clock(body[-1].cell(column)) or parse_number(body[-1].cell(column)) is not None)
    ]
    columns = {"stage": stage}
    if times and all(
        bare_code(row.cell(times[0])) == (bare_code(body[0].cell(times[0])) or 0) + index
        for index, row in enumerate(sample[:3])
    ):
        columns["epoch"] = times.pop(0)
    if times:
        columns["onset"] = times[0]
    if len(times) > 1:
        follows = len(body) > 1 and body[0].cell(times[1]) == body[1].cell(times[0])
        is_end = follows and body[1].cell(times[1]) != body[0].cell(times[1])
        is_end = is_end and (len(body) < 3 or body[1].cell(times[1]) == body[2].cell(times[0]))
        columns["end" if is_end else "duration"] = times[1]
    return _Layout(columns, {}, body)


def _bad_time(path: Path, row: Row, text: str) -> SleepnetError:
    return SleepnetError(
        f"{path}, line {row.line}: cannot read the time {text[:40]!r}. Give seconds, or a clock "
        "time such as 22:30:00, in the same form on every line."
    )


def _duration(row: Row, layout: _Layout, path: Path) -> float | None:
    text = row.cell(layout.columns.get("duration"))
    if plain(text) in ("", "n/a", "na", "nan", "-"):
        return None
    if (number := parse_number(text)) is not None and number >= 0:
        return number * layout.scales.get("duration", 1.0)
    if clock := parse_clock(text if text.count(":") > 1 else f"0:{text:0>5}"):
        return clock.seconds
    raise _bad_time(path, row, text)


def _times(
    rows: Sequence[Row], layout: _Layout, kind: str, path: Path
) -> tuple[np.ndarray, Clock | None]:
    """Seconds for each row and, for clock times, the midnight that they count from."""
    texts = [row.cell(layout.columns[kind]) for row in rows]
    if parse_number(texts[0]) is not None:
        numbers = [parse_number(text) for text in texts]
        if None in numbers:
            raise _bad_time(path, rows[numbers.index(None)], texts[numbers.index(None)])
        return np.array(numbers) * layout.scales.get(kind, 1.0), None
    clocks = []
    for row, text in zip(rows, texts, strict=True):
        clock = parse_clock(f"{row.cell(layout.columns.get('date'))} {text}")
        if clock is None:
            raise _bad_time(path, row, text)
        clocks.append(clock)
    seconds = np.array([clock.seconds for clock in clocks])
    if all(clock.dates for clock in clocks):
        # Day first or month first: the right reading keeps the night together.
        readings = [np.array([c.dates[i].toordinal() for c in clocks]) for i in (0, -1)]
        shortest = min(np.ptp(days) for days in readings)
        fitting = [i for i in (0, -1) if np.ptp(readings[i]) == shortest]
        days = readings[fitting[0]] - readings[fitting[0]][0]
        dates = tuple(dict.fromkeys(clocks[0].dates[i] for i in fitting))
        if len(days) < 2 or np.diff(seconds + DAY * days).min() > -DAY / 2 or np.ptp(days):
            return seconds + DAY * days, Clock(0.0, dates)
        return np.unwrap(seconds, period=DAY), Clock(0.0, dates)  # one date for the whole night
    midnights = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 4)
    return seconds + DAY * midnights, Clock(0.0)


def _epoch_onsets(rows: Sequence[Row], column: int, length: int, path: Path) -> np.ndarray | None:
    """Onsets from epoch numbers; None where they only count the lines."""
    numbers = [bare_code(row.cell(column)) for row in rows]
    if None in numbers:
        row = rows[numbers.index(None)]
        raise SleepnetError(
            f"{path}, line {row.line}: {row.cell(column)[:40]!r} is no epoch number. "
            "Correct or remove the line."
        )
    epochs = np.array(numbers, float)
    if epochs[0] in (0, 1) and (np.diff(epochs) == 1).all():
        return None
    if epochs.min() > 1:
        log.warning(f"{path}: starts at epoch {epochs.min():g}; epochs are taken to count from 1.")
    return (epochs - min(1, epochs.min())) * length
