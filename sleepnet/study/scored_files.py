"""Score one recording, and make its CSV, EDF+ hypnogram, report and review page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sleepnet.datasets.dataset import identity_of
from sleepnet.datasets.night_inputs import NightInputs
from sleepnet.errors import collected_warnings, log
from sleepnet.evaluation.metrics import agreement_of
from sleepnet.evaluation.statistics import statistics_of, trimmed
from sleepnet.features.about import subject_hash
from sleepnet.hypnograms.alignment import stages_at
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reviews import UNREVIEWED_TRUTH
from sleepnet.hypnograms.series import StageSeries
from sleepnet.inference.scorer import BadSignal, Scorer
from sleepnet.nights.night import ReadingPlan
from sleepnet.nights.shown_leads import shown_leads
from sleepnet.reports.night_report import NightReport
from sleepnet.reports.review_page import ReviewPage, require_reviewable
from sleepnet.stages import EPOCH_SECONDS, UNSCORED
from sleepnet.study.folder import REVIEW, SummaryLine
from sleepnet.study.jobs import Job, Writers, files_of, line_of, without_folders


def scored_files(
    scorer: Scorer, job: Job, opened: NightInputs, earlier_warnings: Sequence[str], checksum: str
) -> tuple[SummaryLine, Writers]:
    """`earlier_warnings` came from opening its files, and `checksum` is the recording's."""
    recording, reference, asked = opened.recording, opened.stages, job.options
    plan = ReadingPlan(recording, job.reading.labels, job.reading.unit)
    if asked.review:
        require_reviewable(recording.source, recording.duration)
    with collected_warnings() as warnings:
        blank = np.full(round(recording.grid()[-1] / EPOCH_SECONDS) + 1, UNSCORED)
        span = StageSeries("", blank, EPOCH_SECONDS, 0.0, recording.start)
        periods = opened.periods(span, job.lights)
        bad = BadSignal.KEPT if asked.keep_bad_signal else BadSignal.UNSCORED
        scored = scorer.score(plan, adapt=asked.adapt, bad=bad)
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
        is_seen = identity_of(checksum) in (about.learned_from or ())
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
    )
    writers = files_of(report, series, series.columns(probabilities))
    if asked.review:
        options = replace(job.reading, hypnogram=HypnogramOptions()).words
        leads = shown_leads(plan, night)
        writers[REVIEW] = ReviewPage(report, leads, checksum, job.night.path.name, options).write
    if agreement:
        agreement["compared_epochs"] = agreement.pop("epochs")
        agreement["left_out_epochs"] = agreement.pop("left_out")
    line: SummaryLine = {**night.channels, "model": about.name, "model_id": asked.model_id}
    line |= {"epochs": len(flagged), "flagged_epochs": int(flagged.sum())}
    return line | line_of(report) | agreement | {"warnings": " | ".join(report.warnings)}, writers
