"""A whole night in one JSON list, as in the Dreem Open Datasets, or in one row of text."""

import json
import re

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import Entry, to_series
from sleepnet.hypnograms.series import StageSeries

_SHORTEST_ROW = 8  # fewer cells may be one line of a table


def read_json(document: Document) -> StageSeries | None:
    if not re.match(r'\s*\[\s*["\d\-\[{n]', document.text):
        return None
    try:
        values = json.loads(document.text)
    except (ValueError, RecursionError) as error:
        raise SleepnetError(f"{document.path}: broken JSON ({error}). Export it again.") from error
    if any(isinstance(value, list | dict) for value in values):
        raise SleepnetError(
            f"{document.path}: this JSON is not one flat list of stages. Save the stages as such "
            "a list, or as CSV."
        )
    return _series(["" if value is None else str(value) for value in values], document)


def read_row(document: Document) -> StageSeries | None:
    if len(document.lines) != 1:
        return None
    text = document.text.strip()
    cells = document.rows[0].cells if re.search("[,;\t|]", text) else text.split()
    cells = cells[:-1] if not cells[-1] else cells  # a separator after the last stage
    return _series(list(cells), document) if len(cells) >= _SHORTEST_ROW else None


def _series(labels: list[str], document: Document) -> StageSeries:
    entries = [Entry(label, f"value {number}") for number, label in enumerate(labels, 1)]
    return to_series(entries, document.source, document.options.codes(), document.options)
