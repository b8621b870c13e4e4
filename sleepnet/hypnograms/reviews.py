"""What follows from knowing which of a hypnogram's stages a person has reviewed."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.files import remembered_sha256
from sleepnet.hypnograms.series import MODEL, StageSeries
from sleepnet.stages import UNSCORED


def only_reviewed(series: StageSeries) -> StageSeries:
    if series.review is None:
        return series
    stages = np.where(series.review.statuses == MODEL, UNSCORED, series.stages).astype(np.int8)
    if (stages == UNSCORED).all():
        raise SleepnetError(
            f"{series.source}: nobody has confirmed or corrected any of its stages, so "
            "--reviewed-only leaves none. Review the night, or leave it out."
        )
    return replace(series, stages=stages)


def require_review_of(series: StageSeries, recording: Path) -> None:
    own = series.review and series.review.recording
    if own and not remembered_sha256(recording).startswith(own):
        raise SleepnetError(
            f"{series.source}: is the review of another recording than {recording}. Give the "
            "recording that was reviewed. If only its header has changed since, delete the "
            "review's column review_id."
        )


def warn_if_unreviewed(truth: StageSeries) -> None:
    if truth.unreviewed:
        log.warning(
            f"{truth.source}: {truth.unreviewed:,} of its stages are a model's own, which nobody "
            "has reviewed, and they are taken as the truth. --reviewed-only leaves them out."
        )
