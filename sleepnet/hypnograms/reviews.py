"""What follows from knowing which of a hypnogram's stages a person has reviewed."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.series import MODEL, StageSeries
from sleepnet.stages import UNSCORED

NONE, PART, WHOLE = "none", "part", "whole"
UNREVIEWED_TRUTH = "the reference includes a model's unreviewed stages"


def as_counted(series: StageSeries, options: HypnogramOptions) -> StageSeries:
    """With the user's word on its unreviewed stages."""
    if series.review is None:
        return series
    if options.whole_review:
        return replace(series, review=replace(series.review, counts_whole=True))
    if not options.reviewed_only:
        return series
    stages = np.where(series.review.statuses == MODEL, UNSCORED, series.stages).astype(np.int8)
    if (stages == UNSCORED).all():
        raise SleepnetError(
            f"{series.source}: marks none of its stages as confirmed or corrected, so "
            "--reviewed-only leaves none. Give the CSV that the review page saved, or leave the "
            "night out."
        )
    return replace(series, stages=stages)


def require_review_of(series: StageSeries, ids: Iterable[str], recording: object) -> None:
    own = series.review and series.review.recording
    if own and own not in ids:
        raise SleepnetError(
            f"{series.source}: is the review of another recording than {recording}. Give the "
            "recording that was reviewed. If it was only exported again since, delete the "
            "review's column review_id."
        )


def require_truth(truth: StageSeries) -> None:
    if truth.review and truth.unreviewed and not truth.review.counts_whole:
        raise SleepnetError(
            f"{truth.source}: {truth.unreviewed:,} of its stages are a model's own, and not marked "
            "as reviewed. As the truth they would flatter that model. Give --reviewed-only to "
            "leave them out, or --whole-review if a person stands behind them all."
        )


def is_reviewed(series: StageSeries) -> bool:
    """Whether it began as a model's, and a person has been at it."""
    if not (review := series.review):
        return False
    is_persons = (review.statuses != MODEL) & (series.stages != UNSCORED)
    return review.is_saved or review.is_partial or bool(is_persons.any())


def extent_of_review(series: StageSeries) -> str:
    """How much of it a person stands behind."""
    if not (review := series.review) or review.counts_whole or not series.unreviewed:
        return WHOLE
    is_decided = (review.statuses != MODEL) & (review.is_saved | (series.stages != UNSCORED))
    return PART if review.is_partial or is_decided.any() else NONE


def require_comparable(reference: StageSeries, predicted: StageSeries) -> None:
    """Two models may be compared, and so may a review with a person's own scoring."""
    reviews = [own for side in (reference, predicted) if (own := side.review) and own.recording]
    # An older page, which gave no time of saving, knew the night by another id.
    if len({own.recording for own in reviews}) > len({own.saved_at is None for own in reviews}):
        raise SleepnetError(
            f"{reference.source} and {predicted.source} are reviews of two different recordings. "
            "Check that they belong together."
        )
    for side in unreviewed_truths(reference, predicted):
        require_truth(side)


def unreviewed_truths(reference: StageSeries, predicted: StageSeries) -> list[StageSeries]:
    sides = [reference, predicted] if reference.review else [reference]
    return [side for side in sides if is_reviewed(side) and side.unreviewed]
