"""Our own tables: the stages that `score` and `report` write, and those of a saved review."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.files import check_format
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.formats.table import read_table
from sleepnet.hypnograms.labels import named_stage
from sleepnet.hypnograms.marks import shifted
from sleepnet.hypnograms.series import CONFIRMED, CORRECTED, MODEL, STATUSES, Review, StageSeries
from sleepnet.hypnograms.times import numbers
from sleepnet.signals.clock import Clock
from sleepnet.stages import STAGES, UNSCORED
from sleepnet.text import Row, parse_number, plain

REVIEW_VERSION = 2  # a saved review's id begins with it
# Without separators, so that a spreadsheet leaves it as it is.
_DATE, _TIME = "%Y%m%d", "T%H%M%S"


def start_cell(start: Clock | None) -> str:
    if start is None:
        return ""
    moment = start.on(dt.date.min)
    fraction = f".{moment.microsecond:06}" if moment.microsecond else ""
    return moment.strftime(_DATE * bool(start.dates) + _TIME) + fraction


def read_scored(document: Document) -> StageSeries | None:
    """A final report's table has a confidence only where the stage is still the model's."""
    if document.under_header("epoch", "onset s", "stage", "confidence", "p w") is None:
        return None
    statuses = [MODEL if cell else CONFIRMED for cell in _cells(document, "confidence")]
    shares = zip(*(_cells(document, f"p {stage.lower()}") for stage in STAGES), strict=True)
    for row, (label, cells) in enumerate(zip(_cells(document, "stage"), shares, strict=True)):
        own, stage = [parse_number(cell) or 0.0 for cell in cells], named_stage(label)
        if stage is not None and stage != UNSCORED and own[stage] < max(own):
            statuses[row] = CORRECTED  # in a spreadsheet
    return _series(document, statuses, is_saved=False) if MODEL in statuses else _read(document)


def read_reviewed(document: Document) -> StageSeries | None:
    is_ours = document.under_header("model stage", "review( id)?") is not None
    if is_ours and not document.options.stage_column and not document.under_header("stage"):
        raise SleepnetError(
            f"{document.path}: this saved review has lost its column stage, which held the "
            "technician's decisions. Save it from its page again."
        )
    if document.under_header("onset s", "stage") is None:
        return _read(document) if is_ours else None
    statuses = list(map(plain, _cells(document, "review")))
    if not set(STATUSES).intersection(statuses):  # emptied, or somebody else's column of that name
        if not is_ours:
            return None
        statuses = [MODEL] * len(statuses)  # it must not pass for a person's whole scoring
    for row, status in zip(_rows(document), statuses, strict=True):
        if status not in STATUSES:
            raise SleepnetError(
                f"{document.path}, line {row.line}: the column review must say "
                f"{', '.join(STATUSES)}. Correct the line, or save the file from its page again."
            )
    # A stage that was changed in a spreadsheet is a correction, whatever its status says.
    pairs = zip(_cells(document, "stage"), _cells(document, "model stage"), statuses, strict=True)
    statuses = [CORRECTED if m and named_stage(m) != named_stage(s) else old for s, m, old in pairs]
    return _series(document, statuses, is_saved=True)


def _read(document: Document) -> StageSeries:
    options = replace(document.options, stage_column=document.options.stage_column or "stage")
    return read_table(replace(document, options=options))


def _rows(document: Document) -> list[Row]:
    return (document.under_header("onset s") or ((), []))[1]


def _cells(document: Document, heading: str) -> list[str]:
    """Empty ones, if there is no such column."""
    found = document.under_header("onset s", heading)
    return [row.cell(found[0][1] if found else None) for row in _rows(document)]


def _series(document: Document, statuses: Sequence[str], *, is_saved: bool) -> StageSeries:
    series, (columns, rows) = _read(document), document.under_header("onset s") or ([0], [])
    onsets = numbers(rows, columns[0], document.path) - (series.offset or 0.0)
    epochs = np.round(onsets / series.epoch_seconds).astype(int).clip(0, len(series.stages) - 1)
    own, confidence = (
        np.full(len(series.stages), MODEL, object),
        np.full(len(series.stages), np.nan),
    )
    own[epochs] = statuses
    confidence[epochs] = np.array([*map(parse_number, _cells(document, "confidence"))], float)
    confidence[(confidence < 0) | (confidence > 1)] = np.nan
    cells = dict.fromkeys(
        zip(*(_cells(document, f"lights {s} s") for s in ("off", "on")), strict=True)
    )
    lights = tuple((parse_number(off), parse_number(on)) for off, on in cells if off or on)
    saved = re.fullmatch(r"t(\d{1,15})", _one(document, "saved at"))
    saved_at = int(saved[1]) if saved else None
    start = _start(_one(document, "recording start"))
    series = replace(
        series,
        clock=start.later(series.offset or 0.0) if start else None,
        lights=shifted(lights, -(series.offset or 0.0)),
        review=Review(own, confidence, is_saved, _recording(document), saved_at=saved_at),
    )
    return series


def _one(document: Document, heading: str) -> str:
    """The value of a column that says the same on every line."""
    return next(filter(None, _cells(document, heading)), "")


def _recording(document: Document) -> str | None:
    if len(ids := set(filter(None, _cells(document, "review id")))) > 1:
        raise SleepnetError(f"{document.path}: mixes the reviews of {len(ids)} nights. Keep one.")
    if found := re.fullmatch(r"v(\d{1,6})-([0-9a-f]{16})", "".join(ids)):
        check_format(int(found[1]), REVIEW_VERSION, document.path)
    return found[2] if found else None


def _start(text: str) -> Clock | None:
    for date, fraction in ((_DATE, ""), (_DATE, ".%f"), ("", ""), ("", ".%f")):
        with suppress(ValueError):
            clock = Clock.of(dt.datetime.strptime(text, date + _TIME + fraction))
            return clock if date else Clock(clock.seconds)
    return None
