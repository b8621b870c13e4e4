"""Score one recording and write its CSV, EDF+ hypnogram, report and review page."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet import __version__
from sleepnet.api.hypnogram import Hypnogram
from sleepnet.api.model import Model, hypnogram_of
from sleepnet.datasets.cutting import Conditioning, cut_night
from sleepnet.datasets.night import Night
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.files import locked_output, sha256
from sleepnet.hypnograms.alignment import offset_in, stages_at
from sleepnet.hypnograms.formats.edf_annotations import WRITER
from sleepnet.hypnograms.lights import Light, in_bed
from sleepnet.hypnograms.series import StageSeries
from sleepnet.inference.scorer import BadSignal
from sleepnet.reports.night_report import NightReport
from sleepnet.reports.review_page import require_reviewable, write_review
from sleepnet.reports.tables import write_csv
from sleepnet.signals.channels import Requested, choose_all
from sleepnet.signals.recording import Recording
from sleepnet.stages import EPOCH_SECONDS, ROLES, UNSCORED


@dataclass(frozen=True)
class ScoringOptions:
    labels: Requested
    unit: str | None
    adapt: bool
    lights_off: Light
    lights_on: Light
    review: bool = False
    keep_bad_signal: bool = False


def refuse_to_overwrite(path: Path, mark: str) -> None:
    """A lab's own hypnogram often has the very name that ours would get."""
    if path.is_file():
        with path.open("rb") as file:
            if mark.encode() not in file.read(256):
                raise SleepnetError(f"{path}: exists and is not sleepnet's. Choose another --out.")


def score_to_files(
    model: Model,
    recording: Recording,
    reference: StageSeries | None,
    options: ScoringOptions,
    folder: Path,
    earlier_warnings: Sequence[str] = (),
) -> dict[str, Any]:
    """Returns the night's line of the summary. `earlier_warnings` came from opening its files."""
    table, annotations, page = (
        folder / f"{recording.name}{end}" for end in (".csv", "-hypnogram.edf", ".html")
    )
    refuse_to_overwrite(table, "epoch,onset_s,stage,confidence")
    refuse_to_overwrite(annotations, WRITER)
    if options.review:
        require_reviewable(recording.source, recording.duration)
    with collected_warnings() as warnings:
        if reference:
            offset = offset_in(reference, recording.start, recording.duration, recording.source)
            reference = replace(reference, offset=offset, clock=None)
        blank = np.full(round(recording.grid()[-1] / EPOCH_SECONDS) + 1, UNSCORED)
        span = StageSeries(recording.source, blank, EPOCH_SECONDS, 0.0, recording.start)
        lights = in_bed(span, options.lights_off, options.lights_on)  # before the scoring's work
        scored = model._scorer.score(
            Recorded(recording, options.labels, options.unit),
            adapt=options.adapt,
            bad=BadSignal.KEPT if options.keep_bad_signal else BadSignal.UNSCORED,
        )
        night, hypnogram, about = scored.night, hypnogram_of(scored), scored.about
        chosen = ", ".join(
            f"{role.upper()} {' and '.join(map(repr, night.labels(role)))}"
            for role in night.channels
        )
        log.info(f"{recording.source}: using {chosen}")
        shown = _with_every_role(night, recording, options) if options.review else None
        if reference and not np.any(scored.stages != UNSCORED):
            log.warning(f"{night.name}: no epoch is scored, so there is nothing to compare.")
            reference = None
    statistics = hypnogram.statistics(*(dt.timedelta(seconds=light) for light in lights))
    agreement = hypnogram.agreement(Hypnogram(reference)) if reference else {}
    series = hypnogram._series
    assert hypnogram.probabilities is not None and hypnogram.flagged is not None
    middles = (np.arange(len(hypnogram)) + 0.5) * EPOCH_SECONDS
    method = {
        "Model": f"{about.name}" + ", trained on SIMULATED nights" * bool(about.simulated),
        "Adapted to this night": "yes" if scored.adapted else "no",
        "Software": f"sleepnet {__version__}",
    } | ({"Licence": about.licence} if about.licence else {})
    warnings = list(dict.fromkeys([*earlier_warnings, *warnings]))
    for source in [recording.source, *([reference.source] if reference else [])]:
        # A folder's name may identify a patient.
        warnings = [type(text)(text.replace(source, Path(source).name)) for text in warnings]
    report = NightReport(
        night,
        series.stages,
        hypnogram.probabilities,
        statistics,
        lights,
        method,
        warnings,
        stages_at(reference, offset, middles) if reference else None,
        np.array(agreement.pop("confusion")) if reference else None,
        agreement.get("left_out", 0),
    )
    columns = hypnogram._columns()
    with locked_output(folder):
        report.write(page)
        if shown:
            checksum = sha256(Path(recording.source))
            write_review(folder / f"{recording.name}-review.html", report, shown, checksum)
        hypnogram.write_edf(annotations)
        write_csv(
            table,
            [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        )
    if agreement:
        agreement["compared_epochs"] = agreement.pop("epochs")
        agreement["left_out_epochs"] = agreement.pop("left_out")
    counts = {"epochs": len(hypnogram), "flagged_epochs": int(hypnogram.flagged.sum())}
    return {
        **night.channels,
        "model": about.name,
        **counts,
        **statistics,
        **agreement,
        "warnings": " | ".join(warnings),
    }


def _with_every_role(night: Night, recording: Recording, options: ScoringOptions) -> Night:
    """A technician needs the eyes and the chin, whether or not the model has read them."""
    for role in (role for role in ROLES if role not in night.signals):
        try:
            found, _ = choose_all(recording, [role], options.labels)
            more = cut_night(recording, found, Conditioning(options.unit)) if found else night
        except SleepnetError as error:
            log.warning(f"{error} The review page leaves it out.")
            continue
        parts = ("signals", "flagged", "channels", "rates", "unknown_unit")
        night = replace(night, **{n: getattr(night, n) | getattr(more, n) for n in parts})
    return night
