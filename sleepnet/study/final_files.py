"""Make one night's final CSV, EDF+ hypnogram and report from given stages. No model is loaded."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepnet.datasets.night_inputs import NightInputs
from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.evaluation.statistics import statistics_of, trimmed
from sleepnet.hypnograms.alignment import stages_at
from sleepnet.hypnograms.reviews import NONE, extent_of_review
from sleepnet.hypnograms.series import MODEL, STATUSES, StageSeries
from sleepnet.inference.fault_warnings import times_of
from sleepnet.nights.leads import LeadReader
from sleepnet.nights.night import Night, ReadingPlan
from sleepnet.reports.night_report import NightReport
from sleepnet.signals.channels import choose_all
from sleepnet.stages import EPOCH_SECONDS, ROLES, STAGES, UNSCORED
from sleepnet.study.folder import Writers
from sleepnet.study.jobs import Job, doubtful_share, files_of, line_of, without_folders
from sleepnet.study.record import SummaryLine


def final_files(
    job: Job, opened: NightInputs, earlier_warnings: Sequence[str]
) -> tuple[SummaryLine, Writers]:
    recording, given = opened.recording, opened.stages
    assert given is not None
    with collected_warnings() as warnings:
        series = _over(given, recording.duration)
        periods = opened.periods(series, job.settings.lights)
        found, missing = choose_all(recording, ROLES, job.reading.labels)
        if not found:
            raise SleepnetError(str(missing["eeg"]))
        plan = ReadingPlan(recording, job.reading.labels, job.reading.unit)
        night = LeadReader(plan, found).night(spares=False, every_lead=False)
        middles = (np.arange(round(night.onsets[-1] / EPOCH_SECONDS) + 1) + 0.5) * EPOCH_SECONDS
        stages = stages_at(series, series.offset or 0.0, middles)
        _warn_of_failed_leads(night, stages)
    file, epochs = Path(given.source).name, len(series.stages)
    counts, author, confidence = {}, f"The hypnogram {file}.", np.full(epochs, np.nan)
    if review := series.review:
        counts = {status: int(np.sum(review.statuses == status)) for status in STATUSES}
        is_models = (review.statuses == MODEL) & (series.stages != UNSCORED)
        confidence[is_models] = review.confidence[is_models]
        author = (
            f"A model, and a person's review in {file}: {counts['confirmed']:,} confirmed, "
            f"{counts['corrected']:,} corrected, {counts[MODEL]:,} left as the model's."
            if review.is_saved
            else f"The file {file}, in which {series.unreviewed:,} are a model's, unreviewed."
        )
    if job.model_name and extent_of_review(given) == NONE:
        author = f"The model {job.model_name}. They are the model's stages, unreviewed."
    report = NightReport(
        night,
        stages,
        None,
        [trimmed(series, own) for own in periods],
        [statistics_of(series, own) for own in periods],
        author,
        {"Hypnogram": given.format},
        without_folders([*earlier_warnings, *warnings], job),
        is_final=True,
        is_unreviewed=extent_of_review(given) == NONE,
    )
    columns = series.columns() | {"confidence": confidence}
    columns |= {f"p_{stage}": [None] * epochs for stage in STAGES}
    line: SummaryLine = {**night.channels, "stages_from": file, "epochs": epochs}
    line |= {"model": job.model_name} if job.model_name else {}
    doubtful = (
        doubtful_share(confidence, series.stages)
        if review and (review.confidence > 0).any()
        else None
    )
    line |= {"review": extent_of_review(given), "doubtful_pct": doubtful}
    if review and review.is_saved:
        line |= {f"{status}_epochs": number for status, number in counts.items()}
    line |= line_of(report) | {"warnings": " | ".join(report.warnings)}
    return line, files_of(report, series, columns)


def _over(series: StageSeries, duration: float) -> StageSeries:
    """On its own grid of epochs, over the whole recording and no further."""
    length, offset = series.epoch_seconds, series.offset or 0.0
    before = int((offset + 1e-3) // length)  # negative if the scoring begins before the signal
    start = max(0.0, offset - before * length)
    rows = np.arange(int((duration - start + 1e-3) // length)) - before
    inside = (rows >= 0) & (rows < len(series.stages))

    def placed(values: np.ndarray, otherwise: object) -> np.ndarray:
        return np.where(inside, values[rows * inside], otherwise).astype(values.dtype)  # type: ignore[call-overload]

    stages, review = placed(series.stages, UNSCORED), series.review
    if (lost := np.sum(series.stages != UNSCORED) - np.sum(stages != UNSCORED)) > 1:
        log.warning(
            f"{series.source}: {lost} scored epochs lie outside the signal, and are left out."
        )
    if review:
        own = placed(review.statuses, MODEL), placed(review.confidence, np.nan)
        review = replace(review, statuses=own[0], confidence=own[1])
    clock = series.clock and series.clock.later(start - offset)
    return StageSeries(series.source, stages, length, start, clock, review=review)


def _warn_of_failed_leads(night: Night, stages: np.ndarray) -> None:
    has_stage = stages[np.round(night.onsets / EPOCH_SECONDS).astype(int)] != UNSCORED
    for lead in night.leads:
        if (failed := lead.failed).any():
            log.warning(
                f"{night.name}: channel {lead.label!r} has no usable signal "
                f"{times_of(night, failed)}. Of those epochs, {np.sum(failed & has_stage)} have a "
                "stage."
            )
