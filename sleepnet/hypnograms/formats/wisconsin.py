"""The Wisconsin Sleep Cohort's .stg: the epoch, the scorer's stage, and the program's."""

import numpy as np

from sleepnet.errors import log
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.formats.table import read_table
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import numbers, timed_entries
from sleepnet.stages import EPOCH_SECONDS
from sleepnet.text import Row


def read(document: Document) -> StageSeries | None:
    options, rows = document.options, document.rows
    if found := document.under_header("epoch", "user-defined stage"):
        (epoch, stage), rows = found
        codes = options.codes("rk", 7)
    elif _has_the_shape(rows):
        (epoch, stage), codes = (0, 1), options.codes(None, 6, 7)
    else:
        return None
    if options.stage_column:
        return read_table(document, codes)
    if not found:
        log.warning(
            f"{document.path}: has no header, so column 2 is taken as the scorer's stages, as in "
            "the Wisconsin cohort. --stage-column 3 takes the other."
        )
    onsets = (numbers(rows, epoch, document.path) - 1) * EPOCH_SECONDS
    entries = timed_entries(rows, stage, onsets, [EPOCH_SECONDS] * len(rows))
    return to_series(entries, document.source, codes)


def _has_the_shape(rows: list[Row]) -> bool:
    """Epoch numbers that rise from 1 and may skip, and then two codes from 0 to 7."""
    cells = [[cell for cell in row.cells if cell] for row in rows[:500]]
    if len(cells) < 8 or any(len(row) != 3 or not "".join(row).isdecimal() for row in cells):
        return False
    epochs, *stages = np.array(cells, float).T
    steps = np.diff(epochs)
    return bool(
        epochs[0] >= 1 and steps.min() >= 1 and np.median(steps) == 1 and np.max(stages) <= 7
    )
