"""What `score` and `report` share for one night: its job, its inputs and its files."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.datasets.bids import decisive_channel_table, file_of_stages
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.night_inputs import NightInputs, placed_stages, recording_of
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import Remark, SleepnetError, log
from sleepnet.evaluation.undefined import in_words
from sleepnet.files import remembered_sha256, sha256
from sleepnet.hypnograms.formats.edf_annotations import write_edf_hypnogram
from sleepnet.hypnograms.formats.visbrain import description_of
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.reviews import require_truth
from sleepnet.hypnograms.series import StageSeries
from sleepnet.reports.night_report import NightReport
from sleepnet.reports.tables import write_csv
from sleepnet.signals.clock import Clock, known, time_of_day
from sleepnet.signals.edf_header import looks_like_edf
from sleepnet.signals.identity import identity_of_file
from sleepnet.stages import EPOCH_SECONDS, UNSCORED
from sleepnet.study.folder import ANNOTATIONS, REPORT, REVIEW, TABLE, Writers
from sleepnet.study.record import SummaryLine
from sleepnet.study.settings import NightSettings

# The last release that changed what a night's files hold. Those of earlier ones are made again.
RESULTS_VERSION = "0.3.0"
DOUBTFUL_BELOW = 0.6  # the model's confidence in an epoch


@dataclass(frozen=True)
class StudyOptions:
    """What a command does with every night. A final report takes given stages, and no model.

    `hypnograms` is a file or a folder, and `scored` the folder with the model's stages. A night's
    own cells in a table win over the `settings`. With `afresh`, nothing earlier stays set.
    """

    settings: NightSettings = field(default_factory=NightSettings)
    hypnograms: Path | None = None
    is_final: bool = False
    model: str | None = None
    model_id: str | None = None
    adapt: bool = True
    review: bool = False
    keep_bad_signal: bool = False
    imports: Sequence[str] = ()
    scored: Path | None = None
    dates: bool = False
    afresh: bool = False


@dataclass(frozen=True)
class Job:
    """With an `error`, it fails.

    Attributes:
        model_name: for a final report of a model's own stages.
        listed: the endings of the files that the record has for it.
        stored: a table of the model's probabilities, if only their report must be made again.
    """

    name: str
    night: NightFiles
    options: StudyOptions
    settings: NightSettings
    hypnogram: Path | None = None
    error: str = ""
    model_name: str = ""
    listed: Sequence[str] = ()
    stored: Path | None = None

    @property
    def reading(self) -> ReadingOptions:
        return self.settings.reading

    @property
    def has_review_page(self) -> bool:
        return bool(self.settings.values.get("review")) and not self.options.is_final

    @property
    def endings(self) -> list[str]:
        return [TABLE, ANNOTATIONS, REPORT, *([REVIEW] if self.has_review_page else [])]

    @property
    def inputs(self) -> list[Path]:
        files = [path for path in (self.hypnogram, self.night.events) if path]
        files += [row.hypnogram for row in self.night.more if row.hypnogram]
        files += [
            *self.night.scorings,
            *filter(None, map(decisive_channel_table, self.night.paths)),
        ]
        descriptions = [description_of(path) for path in files if path.name]
        return [*files, *filter(Path.is_file, descriptions)]

    @property
    def origin(self) -> dict[str, Any]:
        """All that shapes its results, but for the content of its files."""
        keys = ("is_final", "model_id", "adapt", "keep_bad_signal")
        shared = {key: getattr(self.options, key) for key in keys}
        own = {"review": self.has_review_page, "version": RESULTS_VERSION}
        return shared | own | self.settings.origin


def input_checksum(path: Path) -> str:
    """A recording that holds its own stages may lose its patient's name, and stay the same."""
    with suppress(OSError, SleepnetError):
        if path.stat().st_size < 2**20:
            return sha256(path)
        return identity_of_file(path).content if looks_like_edf(path) else remembered_sha256(path)
    return ""


def doubtful_share(confidence: np.ndarray, stages: np.ndarray) -> float | None:
    """In per cent of the epochs with a stage. NaN marks one that is not the model's."""
    own = confidence[stages != UNSCORED]
    return 100 * float(np.mean(own < DOUBTFUL_BELOW)) if len(own) else None


def open_night(job: Job) -> NightInputs:
    recording = replace(recording_of(job.night), name=job.name)
    stages, events = None, job.night.events
    try:
        if path := job.hypnogram or file_of_stages(job.night):
            stages = placed_stages(job.night, path, recording, job.reading.hypnogram)
            if not job.options.is_final:
                require_truth(stages)
    except SleepnetError as error:
        if job.hypnogram or job.options.is_final:
            raise
        stages = None
        log.warning(Remark(f"{error} The night is scored without a reference."))
    return NightInputs(recording, stages, events)


def without_folders(warnings: Sequence[str], job: Job) -> list[str]:
    """Each once. A folder's name may identify a patient."""
    warnings = list(dict.fromkeys(warnings))
    for path in filter(
        None, (*job.night.paths, job.hypnogram, job.night.events, *job.night.scorings)
    ):
        warnings = [type(text)(text.replace(str(path), path.name)) for text in warnings]
    return warnings


def files_of(report: NightReport, series: StageSeries, columns: Mapping[str, Any]) -> Writers:
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {
        REPORT: report.write,
        ANNOTATIONS: lambda path: write_edf_hypnogram(path, series),
        TABLE: lambda path: write_csv(path, rows),
    }


def line_of(report: NightReport) -> SummaryLine:
    """The times, and under `periods` the lights and the statistics of each."""
    start = known(report.night.start)
    line: SummaryLine = {"date": start.dates[0].isoformat() if start and start.dates else None}
    line["start"] = start and time_of_day(start.seconds)
    pairs = zip(report.periods, report.statistics, strict=True)
    return line | {"periods": [of_period(start, *pair) for pair in pairs]}


def of_period(start: Clock | None, period: Period, values: Mapping[str, Any]) -> SummaryLine:
    line: SummaryLine = {}
    for name, seconds, origin in zip(("off", "on"), period.seconds, period.origins, strict=True):
        is_outside = origin and abs(seconds - period.stated[name == "on"]) >= EPOCH_SECONDS
        source = f"the {'end' if name == 'on' else 'start'} of the stages" if is_outside else origin
        line[f"lights_{name}"] = start and time_of_day(start.later(seconds).seconds)
        line |= {f"lights_{name}_s": float(seconds), f"lights_{name}_from": source}
    return line | dict(values) | {"undefined": in_words(values["undefined"])}


def lines_of_periods(line: SummaryLine) -> list[SummaryLine]:
    """A night's line as one for each of its periods."""
    if "periods" not in line:
        return [line]
    at = list(line).index("periods")
    before, after = dict(list(line.items())[:at]), dict(list(line.items())[at + 1 :])
    return [before | {"period": n} | own | after for n, own in enumerate(line["periods"], 1)]
