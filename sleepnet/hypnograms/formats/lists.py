"""A whole night in JSON, or in one row of text."""

import json
import re
from dataclasses import replace
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import Entry
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import parse_clock
from sleepnet.text import MAX_LINES, parse_number

_SHORTEST_ROW = 8  # fewer cells may be one line of a table
# A title or a time in brackets begins otherwise.
_LIKE_JSON = re.compile(r'\s*(\{\s*"|\[\s*([\[{]|("[^"]*"|-?[\d.]+|null)\s*(,|\]\s*$)))')
_SECONDS_IN = {"s": 1, "sec": 1, "min": 60, "t": 60}


def read_json(document: Document) -> StageSeries | None:
    """A flat list as in the Dreem Open Datasets, ScoringHero's epochs, or YASA's object."""
    if not _LIKE_JSON.match(document.text):
        return None
    try:
        content = json.loads(document.text)
    except (ValueError, RecursionError) as error:
        raise SleepnetError(f"{document.path}: broken JSON ({error}). Export it again.") from error
    match content:
        case {"values": list(values), "freq": str(step)}:
            return _of_yasa(values, step, content.get("start"), document)
        case [[{"start": _, "end": _, "stage": _}, *_] as epochs, list()]:
            return _of_scoring_hero(epochs, document)
        case [{"start": _, "end": _, "stage": _}, *_]:
            return _of_scoring_hero(content, document)
    return replace(_series(content, document), format="JSON list")


def _of_yasa(values: list[Any], step: str, start: Any, document: Document) -> StageSeries:
    found = re.fullmatch(r"([\d.]*) ?([a-z]+)", step.lower())
    seconds = found and (parse_number(found[1]) or 1) * _SECONDS_IN.get(found[2], 0)
    if not seconds or seconds > 60:
        raise SleepnetError(f"{document.path}: its freq must be a minute or less, such as 30s.")
    options = replace(document.options, line_seconds=seconds)
    series = _series(values, replace(document, options=options))
    return replace(series, clock=parse_clock(str(start)), format="YASA JSON")


def _of_scoring_hero(epochs: list[Any], document: Document) -> StageSeries:
    entries = []
    for number, epoch in enumerate(epochs, 1):
        own = epoch if isinstance(epoch, dict) else {}
        start, end = (parse_number(str(own.get(key))) for key in ("start", "end"))
        if start is None or end is None or end <= start or "stage" not in own:
            raise SleepnetError(f"{document.path}, epoch {number}: lacks its times or its stage.")
        label = "" if own["stage"] is None else str(own["stage"])
        entries.append(Entry(label, f"epoch {number}", start, end - start))
    series = to_series(entries, document.source, document.options.codes(), document.options)
    return replace(series, format="ScoringHero JSON")


def read_row(document: Document) -> StageSeries | None:
    if len(document.top) != 1:
        return None
    text = document.text.strip()
    cells = document.rows[0].cells if re.search("[,;\t|]", text) else text.split()
    cells = cells[:-1] if not cells[-1] else cells  # a separator after the last stage
    return _series(list(cells), document) if len(cells) >= _SHORTEST_ROW else None


def _series(values: Any, document: Document) -> StageSeries:
    if len(values) > MAX_LINES:
        raise SleepnetError(f"{document.path}: has more than the limit of {MAX_LINES:,} values.")
    if not isinstance(values, list) or any(isinstance(value, list | dict) for value in values):
        raise SleepnetError(
            f"{document.path}: this JSON is not one flat list of stages. Save the stages as such "
            "a list, or as CSV."
        )
    labels = ("" if value is None else str(value) for value in values)
    entries = [Entry(label, f"value {number}") for number, label in enumerate(labels, 1)]
    return to_series(entries, document.source, document.options.codes(), document.options)
