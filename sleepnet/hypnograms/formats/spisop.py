"""SpiSOP, SchlafAus and SleepTrip: a stage and an artefact flag on each line, with no times."""

from itertools import dropwhile, takewhile

import numpy as np

from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import line_entries
from sleepnet.hypnograms.labels import bare_code, named_stage
from sleepnet.hypnograms.series import StageSeries
from sleepnet.text import Row

_MOVEMENT = 8


def read(document: Document) -> StageSeries | None:
    """A flagged epoch keeps its stage."""
    rows = list(dropwhile(_is_title, document.rows))
    codes_of_rows = ([bare_code(cell) for cell in row.cells if cell] for row in rows)
    pairs = list(takewhile(_is_pair, codes_of_rows))
    if len(pairs) < max(8, len(rows)):
        return None
    stages, flags = np.array(pairs, float).T
    # A second rater would agree with the first, and epoch numbers would keep rising.
    is_flag = flags.min() >= 0 and (flags[stages > 0] == 0).sum() > (stages > 0).sum() / 2
    is_code = stages.min() >= -1 and not (np.diff(stages) > 0).all()
    if not (is_flag and is_code) or document.options.stage_column:
        return None
    codes = document.options.codes(None, _MOVEMENT)
    return to_series(line_entries(rows), document.source, codes, document.options)


def _is_pair(codes: list[int | None]) -> bool:
    return len(codes) == 2 and None not in codes and (codes[0] or 0) <= 9


def _is_title(row: Row) -> bool:
    return not any(row.cells[1:]) and row.cell(0)[:1].isalpha() and named_stage(row.cell(0)) is None
