"""The general reader: one stage to a line, or a plain table with a column of stages.

Where it cannot be sure what a table means, it refuses and names the option that settles it.
"""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.columns import Layout, find_layout, one_hypnogram
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import sampled_series, to_series
from sleepnet.hypnograms.entry import Entry, unknown_stage
from sleepnet.hypnograms.headings import has_label, header_position, is_time
from sleepnet.hypnograms.labels import bare_code, is_stage_name
from sleepnet.hypnograms.marks import lights_go_off, mentions_lights
from sleepnet.hypnograms.series import EPOCH_LENGTHS, StageSeries
from sleepnet.hypnograms.times import clock_times, numbers, read_duration, timed_entries
from sleepnet.signals.clock import DAY, Clock
from sleepnet.stages import EPOCH_SECONDS
from sleepnet.text import Row, counted, parse_number

_SECONDS_IN = {"ms": 0.001, "minutes": 60.0}
# Exports that need no reader of their own, by the headings that give them away.
_KNOWN_TABLES = {
    "Philips Alice epoch CSV": ("epoch number", "start time", "sleep stage"),
    "NSRR STAGES CSV": ("start time", r"duration \(seconds\)", "event"),
    "MNE annotations CSV": ("onset", "duration", "description"),
    "Noxturnal event export": ("heure de debut", "heure de fin", "evenement"),
}


def table_name(document: Document) -> str:
    known = (name for name, headings in _KNOWN_TABLES.items() if document.under_header(*headings))
    is_list = all(not any(row.cells[1:]) for row in document.rows[-20:])
    return next(known, "One stage to a line" if is_list else "Plain table")


def mentions_stages(document: Document) -> bool:
    """Whether a sheet may be a hypnogram, and not notes or a summary of one."""
    rows = document.rows[:1000]
    named = sum(any(map(is_stage_name, row.cells)) for row in rows)
    coded = sum(all(parse_number(cell) is not None for cell in row.cells if cell) for row in rows)
    return max(named, coded) > 7 or (header_position(rows) is not None and len(rows) > 7)


def read_table(document: Document, codes: Mapping[int, int] | None = None) -> StageSeries:
    source, options = document.source, document.options
    layout, codes = one_hypnogram(find_layout(document), document), codes or options.codes()
    layout = _without_untimed_events(layout)
    columns, rows = layout.columns, layout.rows
    if not rows:
        raise SleepnetError(f"{source}: holds no sleep stages. Check that it is the hypnogram.")
    label = columns.get("stage", columns.get("event", 0))
    kind = next((kind for kind in ("onset", "time", "end") if kind in columns), None)
    scale = _scale(layout, "duration", document)
    durations: list[float | None] = [None] * len(rows)
    if "duration" in columns:
        durations = [read_duration(row, columns["duration"], document.path, scale) for row in rows]
    if kind is None:
        return _without_times(layout, label, durations, codes, document)

    times, origin = _times(layout, kind, document)
    if kind != "end" and "end" in columns and "duration" not in columns:
        ends, end_origin = _times(layout, "end", document)
        ends += scale * (_unit(layout, "end", document) == "epochs")  # the last epoch is included
        durations = list((ends - times) % DAY if end_origin else ends - times)
    elif kind == "end" or (kind == "time" and _are_ends(times, origin, layout, document)):
        times += scale * (_unit(layout, kind, document) == "epochs")
        if not any(durations):
            return _ending_at(times, origin, layout, label, codes, document)
        times -= np.array([duration or 0.0 for duration in durations])
    entries, among_events = timed_entries(rows, label, times, durations), "stage" not in columns
    return to_series(
        entries + _lights(rows, label, times, document),
        source,
        codes,
        options,
        among_events=among_events,
        origin=origin,
        relative=origin is None,
    )


def _without_untimed_events(layout: Layout) -> Layout:
    """BIDS allows an onset of n/a. A stage needs its time all the same."""
    onset, label = (
        layout.columns.get("onset"),
        layout.columns.get("stage", layout.columns.get("event", 0)),
    )

    def is_untimed(row: Row) -> bool:
        is_stage = is_stage_name(row.cell(label)) or bare_code(row.cell(label)) is not None
        return row.cell(onset).lower() == "n/a" and not is_stage

    return (
        replace(layout, rows=[row for row in layout.rows if not is_untimed(row)])
        if onset is not None
        else layout
    )


def _lights(
    rows: Sequence[Row], label: int, onsets: Iterable[float], document: Document
) -> list[Entry]:
    """Those that are noted beside a stage, in another column."""
    timed = zip(rows, onsets, strict=False) if mentions_lights(document.text) else ()
    return [
        Entry(cell, "", float(onset))
        for row, onset in timed
        for column, cell in enumerate(row.cells)
        if column != label and lights_go_off(cell) is not None
    ]


def _unit(layout: Layout, kind: str, document: Document) -> str | None:
    return layout.units.get(kind) or document.options.time_unit


def _scale(layout: Layout, kind: str, document: Document) -> float:
    unit = _unit(layout, kind if kind in layout.columns else "", document)
    units = {unit} if kind in layout.columns else {unit, *layout.units.values()}
    if "epochs" in units:
        return document.options.epoch_seconds or EPOCH_SECONDS
    return _SECONDS_IN.get(unit or "", 1.0)


def _times(layout: Layout, kind: str, document: Document) -> tuple[np.ndarray, Clock | None]:
    """Seconds from the recording's start, or from a midnight, which is then returned too."""
    rows, column, unit = layout.rows, layout.columns[kind], _unit(layout, kind, document)
    if parse_number(rows[0].cell(column)) is not None:
        values = numbers(rows, column, document.path)
        if unit == "epochs":
            starts = layout.columns.get("onset", layout.columns.get("time", column))
            values -= min(1, numbers(rows, starts, document.path).min())
        return values * _scale(layout, kind, document), None
    texts = [row.cell(column) for row in rows]
    if unit == "elapsed":  # two fields are then minutes and seconds
        texts = [f"0:{text:0>5}" if text.count(":") == 1 else text for text in texts]
        texts = [re.sub(r"^0:(\d+)", _as_hours, t) if t.count(":") == 2 else t for t in texts]
    date = layout.columns.get("date")
    dated = [f"{row.cell(date)} {text}" for row, text in zip(rows, texts, strict=True)]
    seconds, origin = clock_times(rows, dated, document.path)
    if unit == "elapsed" or origin.dates == (dt.date(1970, 1, 1),):  # MNE's date for no date
        return seconds, None
    from_zero = kind != "end" and seconds[0] == 0 and not origin.dates
    if from_zero and unit != "clock" and not re.search("(?i)[ap]\\.?m", texts[0]):
        log.warning(
            f"{document.path}: its times begin at 0:00:00, so they are taken as elapsed time. If "
            "they are the clock's, give --time-unit clock."
        )
        return seconds, None
    return seconds, origin


def _as_hours(minutes: re.Match[str]) -> str:
    return "{}:{:02}".format(*divmod(int(minutes[1]), 60))


def _are_ends(times: np.ndarray, origin: Clock | None, layout: Layout, document: Document) -> bool:
    """For a column that is only called "time", or has no heading."""
    if document.options.times or origin or "stage" not in layout.columns:
        return document.options.times == "ends"
    steps = np.diff(times)
    if (steps < 0).any() and (steps > 0).any() and len(set(times)) < len(times):
        row = layout.rows[int(np.argmax(steps < 0)) + 1]
        raise SleepnetError(
            f"{document.path}, line {row.line}: the times run backwards here. If these numbers are "
            "durations, head their column 'duration'. If another night begins, split the file."
        )
    is_regular = len(steps) > 0 and np.median(np.abs(steps)) <= max(EPOCH_LENGTHS) + 1
    first = times.min()
    in_doubt = abs(first - np.median(np.abs(steps))) < 0.1 if is_regular else first > 1
    if in_doubt and _unit(layout, "time", document) != "epochs" and first > 1:
        raise SleepnetError(
            f"{document.path}: its first time is {first:g} and not 0, so a time may be the start "
            "or the end of its stage. Say which with --times starts or --times ends."
        )
    return False


def _ending_at(
    ends: np.ndarray,
    origin: Clock | None,
    layout: Layout,
    label: int,
    codes: Mapping[int, int] | None,
    document: Document,
) -> StageSeries:
    steps = np.diff(ends)
    if (steps < 0).any():
        row = layout.rows[int(np.argmax(steps < 0)) + 1]
        raise SleepnetError(f"{document.path}, line {row.line}: ends before the line above it.")
    usual = float(np.median(steps)) if len(steps) else ends[0]
    if usual <= max(EPOCH_LENGTHS) + 1 and np.mean(np.abs(steps - usual) < 0.1) > 0.8:
        entries = timed_entries(layout.rows, label, ends - usual, [usual] * len(ends))
        options = document.options
        return to_series(
            entries, document.source, codes, options, origin=origin, relative=not origin
        )
    if origin:
        raise SleepnetError(
            f"{document.path}: gives only the clock times at which stages end, so the start of the "
            "first is unknown. Add a column of starts or of durations."
        )
    starts = np.r_[0.0, ends[:-1]]
    entries = timed_entries(layout.rows, label, starts, ends - starts)
    return sampled_series(entries, document.source, codes, document.options)


def _without_times(
    layout: Layout,
    label: int,
    durations: list[float | None],
    codes: Mapping[int, int] | None,
    document: Document,
) -> StageSeries:
    """The order of the lines, their durations or their epoch numbers place the stages."""
    rows, columns, options = layout.rows, layout.columns, document.options
    length = options.line_seconds or options.epoch_seconds or EPOCH_SECONDS
    onsets = _epoch_onsets(rows, columns["epoch"], length, document) if "epoch" in columns else None
    is_placed = onsets is not None
    if onsets is None and "duration" in columns:
        onsets = np.cumsum([0.0] + [duration or length for duration in durations[:-1]])
    if onsets is not None:
        entries = timed_entries(rows, label, onsets, durations)
    else:
        entries = [Entry(row.cell(label), f"line {row.line}") for row in rows]
        for row in (row for row in rows if len(row.cells) <= label):  # a note is no epoch
            if not (has_label(row) or any(map(is_time, row.cells))):
                raise unknown_stage(Entry(row.cell(0), f"line {row.line}"), document.source)
        skipped = rows[-1].line - rows[0].line + 1 - len(rows)
        if "epoch" not in columns and 0 < skipped < len(rows) - 1:
            log.warning(
                f"{document.path}: skipped {counted(skipped, 'empty line')}. "
                "Write ? for unscored epochs."
            )
    entries += _lights(rows, label, count(0, length) if onsets is None else onsets, document)
    series = to_series(entries, document.source, codes, options)
    return series if is_placed else replace(series, offset=None)


def _epoch_onsets(
    rows: Sequence[Row], column: int, length: float, document: Document
) -> np.ndarray | None:
    """Onsets from epoch numbers; None where they only count the lines."""
    found = [bare_code(row.cell(column)) for row in rows]
    if None in found:
        row = rows[found.index(None)]
        raise SleepnetError(
            f"{document.path}, line {row.line}: {row.cell(column)[:40]!r} is no epoch number. "
            "Correct or remove the line."
        )
    epochs = np.array(found, float)
    if epochs[0] in (0, 1) and (np.diff(epochs) == 1).all():
        return None
    if epochs.min() > 1:
        log.warning(
            f"{document.path}: starts at epoch {epochs.min():g}; epochs are taken to count from 1."
        )
    return (epochs - min(1, epochs.min())) * length
