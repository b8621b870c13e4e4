"""Score one recording, and make its CSV, EDF+ hypnogram, report and review page."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepnet.datasets.night_inputs import NightInputs
from sleepnet.errors import collected_warnings, log
from sleepnet.evaluation.metrics import agreement_of
from sleepnet.evaluation.statistics import statistics_of, trimmed
from sleepnet.features.about import subject_hash
from sleepnet.hypnograms.alignment import stages_at
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reviews import NONE, UNREVIEWED_TRUTH
from sleepnet.hypnograms.series import StageSeries
from sleepnet.inference.scorer import BadSignal, Scorer
from sleepnet.nights.night import ReadingPlan
from sleepnet.nights.shown_leads import shown_leads
from sleepnet.reports.night_report import NightReport
from sleepnet.reports.review_page import ReviewPage, require_reviewable
from sleepnet.signals.recording import Recording
from sleepnet.stages import EPOCH_SECONDS, UNSCORED
from sleepnet.study.folder import REPORT, REVIEW, Writers
from sleepnet.study.jobs import Job, doubtful_share, files_of, line_of, without_folders
from sleepnet.study.record import SummaryLine


def scored_files(
    scorer: Scorer, job: Job, opened: NightInputs, earlier_warnings: Sequence[str]
) -> tuple[SummaryLine, Writers]:
    """`earlier_warnings` came from opening its files."""
    recording, reference, asked = opened.recording, opened.stages, job.options
    plan = ReadingPlan(recording, job.reading.labels, job.reading.unit)
    if job.has_review_page:
        require_reviewable(recording.source, recording.duration)
    with collected_warnings() as warnings:
        blank = np.full(round(recording.grid()[-1] / EPOCH_SECONDS) + 1, UNSCORED)
        span = StageSeries("", blank, EPOCH_SECONDS, 0.0, recording.start)
        periods = opened.periods(span, job.settings.lights)
        bad = BadSignal.KEPT if asked.keep_bad_signal else BadSignal.UNSCORED
        scored = scorer.score(plan, adapt=asked.adapt, bad=bad, known=_stored(job, recording))
        night, about = scored.night, scored.about
        series, probabilities, flagged = scored.on_grid()
        chosen = ", ".join(
            f"{role.upper()} {' and '.join(map(repr, night.labels(role)))}"
            for role in night.channels
        )
        log.info(f"{recording.source}: using {chosen}")
        if reference and not np.any(scored.stages != UNSCORED):
            log.warning(f"{night.name}: no epoch is scored, so there is nothing to compare.")
            reference = None
        subject = job.night.subject and subject_hash(job.night.subject)
        ids = [*job.night.review_ids(), *job.night.identity().night.split("+")]
        is_seen = not set(ids).isdisjoint(about.learned_from or ())
        if reference and (is_seen or subject in (about.subjects or ())):
            log.warning(
                f"{night.name}: the model has learned from this night or from a subject of its "
                "name, so no agreement is given. `sleepnet evaluate` has options for that."
            )
            reference = None
        if reference and reference.unreviewed:
            log.warning(f"{night.name}: {UNREVIEWED_TRUTH}, so the agreement may be too high.")
    agreement = agreement_of(series, replace(reference, clock=None)) if reference else {}
    middles = series.onsets + EPOCH_SECONDS / 2
    name = f"{about.name}, trained on SIMULATED nights" if about.simulated else str(about.name)
    method = {"Model": name, "Adapted to this night": "yes" if scored.adapted else "no"}
    report = NightReport(
        night,
        series.stages,
        probabilities,
        [trimmed(series, own) for own in periods],
        [statistics_of(series, own) for own in periods],
        f"The model {name}. Nobody has reviewed them.",
        method | ({"Licence": about.licence} if about.licence else {}),
        without_folders([*earlier_warnings, *warnings], job),
        stages_at(reference, reference.offset or 0.0, middles) if reference else None,
        np.array(agreement.pop("confusion")) if reference else None,
        agreement.get("left_out", 0),
        Path(reference.source).name if reference else "",
    )
    writers = files_of(report, series, series.columns(probabilities))
    if job.has_review_page:
        options = replace(job.reading, hypnogram=HypnogramOptions()).words
        given = (job.night.more and job.night.table) or job.night.path  # only a table joins files
        leads = shown_leads(plan, night)
        writers[REVIEW] = ReviewPage(
            report, leads, [*dict.fromkeys(job.night.review_ids())], given.name, options
        ).write
    if agreement:
        agreement["compared_epochs"] = agreement.pop("epochs")
        agreement["left_out_epochs"] = agreement.pop("left_out")
    line: SummaryLine = {**night.channels, "model": about.name, "model_id": asked.model_id}
    line |= {"epochs": len(flagged), "flagged_epochs": int(flagged.sum())}
    line |= {
        "review": NONE,
        "doubtful_pct": doubtful_share(probabilities.max(axis=1), series.stages),
    }
    writers = {REPORT: writers[REPORT]} if job.stored else writers
    return line | line_of(report) | agreement | {"warnings": " | ".join(report.warnings)}, writers


def _stored(job: Job, recording: Recording) -> np.ndarray | None:
    if not job.stored:
        return None
    table = np.genfromtxt(job.stored, delimiter=",", skip_header=1, usecols=range(4, 9), ndmin=2)
    return table[np.round(recording.grid() / EPOCH_SECONDS).astype(int)]
