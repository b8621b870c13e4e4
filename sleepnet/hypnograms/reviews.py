"""What follows from knowing which of a hypnogram's stages a person has reviewed."""

from typing import TYPE_CHECKING

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.series import StageSeries

if TYPE_CHECKING:
    pass

from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepnet.files import remembered_sha256
from sleepnet.hypnograms.series import MODEL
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


def as_reviews(sides: list[StageSeries], reviewed_only: bool) -> list[StageSeries]:
    reviews = [side for side in sides if side.review and side.review.is_saved]
    if len({side.review.recording for side in reviews if side.review} - {None}) > 1:
        raise SleepnetError(
            f"{sides[0].source} and {sides[1].source} are reviews of two different recordings. "
            "Check that they belong together."
        )
    if reviewed_only:
        if not any(side.review for side in sides):
            log.warning("Neither file is a review, so --reviewed-only leaves nothing out.")
        chosen = reviews or [s for s in sides if s.unreviewed < (s.stages >= 0).sum() and s.review]
        return [only_reviewed(side) if side in (chosen or sides) else side for side in sides]
    for side in reviews:
        warn_if_unreviewed(side)
    return sides
