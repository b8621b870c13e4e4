"""Luna's .annot, in which stages lie among other events, and its .eannot of one label an epoch."""

import re

import numpy as np

from sleepnet.hypnograms.document import TITLE_ROWS, Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import LIGHTS_ON, line_entries
from sleepnet.hypnograms.labels import is_stage_name, named_stage
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import bad_time, clock_times, timed_entries
from sleepnet.signals.clock import DAY, Clock, parse_clock
from sleepnet.stages import EPOCH_SECONDS
from sleepnet.text import Row, parse_number

_TIME = r"(?:\d+(?:\.\d+)?|(?:0\+|[\d./-]+-)?\d+:\d\d:\d\d(?:\.\d+)?|e:\d+)"
_STOP = rf"{_TIME}|\+\d+(?:\.\d+)?|\.\.\.|\."
_START_COLUMN = {3: 1, 4: 2, 6: 3}  # by the number of columns; the stop follows the start


def read_annot(document: Document) -> StageSeries | None:
    rows: list[Row] = []
    has_header = False
    if not any(re.match(r"\D.*[\s,;].*\d|#|class", line.cells[0][:200]) for line in document.top):
        return None
    for line in document.lines:
        if len(rows) == TITLE_ROWS and not has_header and not re.fullmatch(_TIME, rows[-1].cell(1)):
            return None
        text = line.cells[0]
        cells = re.split("[\t,;]", text) if re.search("[\t,;]", text[:80]) else text.split()
        cells = [cell.strip() for cell in (text.split("\t") if "\t" in text else cells)]
        if [cell.lower() for cell in cells[:1] + cells[-2:]] in (
            ["class", "stop", "meta"],
            ["class", "start", "stop"],
        ):
            rows, has_header = [], True
        elif not text.startswith("#"):
            at = _START_COLUMN.get(len(cells), 0)
            rows.append(Row(line.line, (cells[0], *cells[at : at + 2]) if at else ()))
    fits = [bool(re.fullmatch(_TIME, r.cell(1)) and re.fullmatch(_STOP, r.cell(2))) for r in rows]
    if has_header and not all(fits):
        line = document.lines[
            [own.line for own in document.lines].index(rows[fits.index(False)].line)
        ]
        raise bad_time(document.path, line, line.cells[0])
    if not (rows and all(fits) and any(is_stage_name(row.cell(0)) for row in rows)):
        return None
    starts, origin = _starts(rows, document)
    following = [*starts[1:], starts[-1] + EPOCH_SECONDS]
    durations = [_duration(*each, origin) for each in zip(rows, starts, following, strict=True)]
    staged = [own for row, own in zip(rows, durations, strict=True) if is_stage_name(row.cell(0))]
    if not has_header and min(staged) <= 0:  # then the last number is a duration, and not a stop
        return None
    entries = timed_entries(rows, 0, starts, durations)
    return to_series(
        entries,
        document.source,
        None,
        document.options,
        among_events=True,
        origin=origin,
        relative=origin is None,
    )


def _seconds(text: str) -> float | None:
    """From the recording's start; None for a clock time."""
    if text.startswith("e:"):
        return (int(text[2:]) - 1) * EPOCH_SECONDS
    if text.startswith("0+"):
        hours, minutes, seconds = map(float, text[2:].split(":"))
        return 3600 * hours + 60 * minutes + seconds
    return parse_number(text)


def _starts(rows: list[Row], document: Document) -> tuple[np.ndarray, Clock | None]:
    starts = [_seconds(row.cell(1)) for row in rows]
    if None not in starts:
        return np.array(starts, float), None
    return clock_times(rows, [row.cell(1) for row in rows], document.path)


def _duration(row: Row, start: float, following: float, origin: Clock | None) -> float:
    stop = row.cell(2)
    if stop == "...":
        return following - start
    if stop == ".":
        return EPOCH_SECONDS * row.cell(1).startswith("e:")
    if stop.startswith("+"):
        return float(stop)
    if origin and (clock := parse_clock(stop)):
        return (clock.seconds - start) % DAY
    return (_seconds(stop) or 0.0) + EPOCH_SECONDS * stop.startswith("e:") - start


def read_eannot(document: Document) -> StageSeries | None:
    """It differs from a plain list by its L, for lights on."""
    if not re.search(f"(?m)^{LIGHTS_ON}$", document.text):
        return None
    if any(
        named_stage(label) is None for label in {r.cells[0] for r in document.lines} - {LIGHTS_ON}
    ):
        return None
    return to_series(line_entries(document.lines), document.source, None, document.options)
