"""Our own tables: the stages that `score` writes, and those that the review page saves."""

from dataclasses import replace

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.formats.table import read_table
from sleepnet.hypnograms.series import StageSeries
from sleepnet.hypnograms.times import numbers
from sleepnet.stages import UNSCORED
from sleepnet.text import plain

_IS_REVIEWED = {"model": False, "confirmed": True, "corrected": True}


def read_scored(document: Document) -> StageSeries | None:
    if document.under_header("epoch", "onset s", "stage", "confidence", "p w") is None:
        return None
    return _unreviewed(document)


def read_reviewed(document: Document) -> StageSeries | None:
    if (found := document.under_header("onset s", "stage", "review")) is None:
        return _without_statuses(document)
    (onset, _, review), rows = found
    statuses = [_IS_REVIEWED.get(plain(row.cell(review))) for row in rows]
    if not {True, False}.intersection(statuses):  # emptied, or somebody else's column of that name
        return _without_statuses(document)
    if None in statuses:
        raise SleepnetError(
            f"{document.path}, line {rows[statuses.index(None)].line}: the column review must say "
            f"{', '.join(_IS_REVIEWED)}. Correct the line, or save the file from its page again."
        )
    series = read_table(document)
    epochs = np.round((numbers(rows, onset, document.path) - series.offset) / series.epoch_seconds)
    reviewed = np.isin(np.arange(len(series.stages)), epochs[np.array(statuses)])
    return _with_review(series, reviewed, document)


def _without_statuses(document: Document) -> StageSeries | None:
    """A saved review that has lost its column must not pass for a person's whole scoring."""
    is_ours = document.under_header("onset s", "stage", "model stage", "review id") is not None
    return _unreviewed(document) if is_ours else None


def _unreviewed(document: Document) -> StageSeries:
    series = read_table(document)
    return _with_review(series, np.zeros(len(series.stages), bool), document)


def _with_review(series: StageSeries, reviewed: np.ndarray, document: Document) -> StageSeries:
    if not document.options.reviewed_only:
        return replace(series, unreviewed=int((series.stages[~reviewed] != UNSCORED).sum()))
    stages = np.where(reviewed, series.stages, UNSCORED).astype(np.int8)
    if (stages == UNSCORED).all():
        raise SleepnetError(
            f"{document.path}: nobody has confirmed or corrected any of its stages, so "
            "--reviewed-only leaves none. Review the night, or leave it out."
        )
    return replace(series, stages=stages)
