"""Score one recording, and make its CSV, EDF+ hypnogram, report and review page."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sleepnet.api.hypnogram import Hypnogram
from sleepnet.api.model import Model, hypnogram_of
from sleepnet.api.night_files import (
    Job,
    Opened,
    Writers,
    files_of,
    line_of,
    statistics_between,
    without_folders,
)
from sleepnet.api.study_folder import REVIEW, Line
from sleepnet.datasets.recorded import Recorded
from sleepnet.datasets.shown_leads import shown_leads
from sleepnet.errors import collected_warnings, log
from sleepnet.hypnograms.alignment import stages_at
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reviews import warn_if_unreviewed
from sleepnet.hypnograms.series import StageSeries
from sleepnet.inference.scorer import BadSignal
from sleepnet.reports.night_report import NightReport
from sleepnet.reports.review_page import ReviewPage, require_reviewable
from sleepnet.stages import EPOCH_SECONDS, UNSCORED


def scored_files(
    model: Model, job: Job, opened: Opened, earlier_warnings: Sequence[str], checksum: str
) -> tuple[Line, Writers]:
    """`earlier_warnings` came from opening its files, and `checksum` is the recording's."""
    recording, reference, task = opened.recording, opened.stages, job.task
    recorded = Recorded(recording, job.reading.labels, job.reading.unit)
    if task.review:
        require_reviewable(recording.source, recording.duration)
    with collected_warnings() as warnings:
        blank = np.full(round(recording.grid()[-1] / EPOCH_SECONDS) + 1, UNSCORED)
        lights = opened.lights(job, StageSeries("", blank, EPOCH_SECONDS, 0.0, recording.start))
        bad = BadSignal.KEPT if task.keep_bad_signal else BadSignal.UNSCORED
        scored = model._scorer.score(recorded, adapt=task.adapt, bad=bad)
        night, hypnogram, about = scored.night, hypnogram_of(scored), scored.about
        chosen = ", ".join(
            f"{role.upper()} {' and '.join(map(repr, night.labels(role)))}"
            for role in night.channels
        )
        log.info(f"{recording.source}: using {chosen}")
        if reference and not np.any(scored.stages != UNSCORED):
            log.warning(f"{night.name}: no epoch is scored, so there is nothing to compare.")
            reference = None
        if reference:
            warn_if_unreviewed(reference)
    agreement = hypnogram.agreement(Hypnogram(replace(reference, clock=None))) if reference else {}
    assert hypnogram.flagged is not None
    middles = (np.arange(len(hypnogram)) + 0.5) * EPOCH_SECONDS
    name = f"{about.name}" + ", trained on SIMULATED nights" * bool(about.simulated)
    method = {"Model": name, "Adapted to this night": "yes" if scored.adapted else "no"}
    report = NightReport(
        night,
        hypnogram._series.stages,
        hypnogram.probabilities,
        statistics_between(lights, hypnogram),
        lights,
        f"The model {name}. Nobody has reviewed them.",
        method | ({"Licence": about.licence} if about.licence else {}),
        without_folders([*earlier_warnings, *warnings], job),
        stages_at(reference, reference.offset or 0.0, middles) if reference else None,
        np.array(agreement.pop("confusion")) if reference else None,
        agreement.get("left_out", 0),
    )
    writers = files_of(report, hypnogram._series, hypnogram._columns())
    if task.review:
        options = replace(job.reading, hypnogram=HypnogramOptions()).words
        leads = shown_leads(recorded, night)
        writers[REVIEW] = ReviewPage(report, leads, checksum, job.night.path.name, options).write
    if agreement:
        agreement["compared_epochs"] = agreement.pop("epochs")
        agreement["left_out_epochs"] = agreement.pop("left_out")
    line: Line = {**night.channels, "model": about.name, "model_id": task.model_id}
    line |= {"epochs": len(hypnogram), "flagged_epochs": int(hypnogram.flagged.sum())}
    return line | line_of(report) | agreement | {"warnings": " | ".join(report.warnings)}, writers
