"""What `score` and `report` share for one night: its job, its inputs and its files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import Remark, SleepnetError, log
from sleepnet.hypnograms.alignment import offset_in
from sleepnet.hypnograms.formats.bids import lights_in_events
from sleepnet.hypnograms.formats.edf_annotations import write_edf_hypnogram
from sleepnet.hypnograms.formats.visbrain import description_of
from sleepnet.hypnograms.lights import InBed, Light, settled_lights
from sleepnet.hypnograms.marks import lights_of, shifted
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import require_review_of
from sleepnet.hypnograms.series import StageSeries
from sleepnet.reports.night_report import NightReport
from sleepnet.reports.tables import write_csv
from sleepnet.signals.clock import known, time_of_day
from sleepnet.signals.recording import Recording, open_recording
from sleepnet.study.folder import ANNOTATIONS, REPORT, REVIEW, TABLE, SummaryLine

Writers = dict[str, Callable[[Path], None]]  # by the ending of the file's name


# The last release that changed what a night's files hold. Those of earlier ones are made again.
_RESULTS_VERSION = "0.2.0"


@dataclass(frozen=True)
class StudyOptions:
    """What a command does with every night. A final report takes given stages, and no model.

    `hypnograms` is a file or a folder. A night's own cells in a table win over these options.
    """

    reading: ReadingOptions = field(default_factory=ReadingOptions)
    lights: tuple[Light, Light] = (None, None)
    hypnograms: Path | None = None
    is_final: bool = False
    model: str | None = None
    model_id: str | None = None
    adapt: bool = True
    review: bool = False
    keep_bad_signal: bool = False
    imports: Sequence[str] = ()

    @property
    def endings(self) -> list[str]:
        return [TABLE, ANNOTATIONS, REPORT, *([REVIEW] if self.review else [])]


@dataclass(frozen=True)
class Job:
    """`lights` has each of the two with where it was given. With an `error`, the job fails."""

    name: str
    night: NightFiles
    options: StudyOptions
    reading: ReadingOptions
    lights: Sequence[tuple[Light, str]]
    hypnogram: Path | None = None
    error: str = ""

    @property
    def inputs(self) -> list[str]:
        files = [path for path in (self.hypnogram, self.night.events) if path]
        files += filter(Path.is_file, [description_of(path) for path in files if path.name])
        return [str(path.absolute()) for path in files]

    @property
    def origin(self) -> dict[str, Any]:
        """All that shapes its results, but for the content of its files."""
        keys = ("is_final", "model_id", "adapt", "review", "keep_bad_signal")
        shared = {key: getattr(self.options, key) for key in keys}
        lights = [
            None if light is None else f"{light} from {place}" for light, place in self.lights
        ]
        return shared | {
            "options": self.reading.words,
            "lights": lights,
            "version": _RESULTS_VERSION,
        }

    @property
    def place(self) -> SummaryLine:
        subject = {"subject": self.night.subject} if self.night.subject else {}
        return {"source": self.night.source, **subject}


@dataclass(frozen=True)
class NightInputs:
    """`stages` has the offset and the clock that place it in the recording."""

    recording: Recording
    stages: StageSeries | None
    marks: Mapping[str, Any]

    def lights(self, job: Job, span: StageSeries) -> InBed:
        return settled_lights(replace(span, source=self.recording.source), job.lights, self.marks)


def open_night(job: Job) -> NightInputs:
    recording = replace(open_recording(job.night.path), name=job.name)
    stages, marks, events = None, {}, job.night.events
    if job.hypnogram:
        stages = _placed(job.hypnogram, job, recording)
    elif events:
        try:
            stages = _placed(events, job, recording)
        except SleepnetError as error:
            if job.options.is_final:
                raise
            log.warning(Remark(f"{error} The night is scored without a reference."))
    if stages:
        marks["the hypnogram"] = shifted(stages.lights, stages.offset or 0.0)
    if events:
        marks["the BIDS events"] = lights_in_events(events)
    return NightInputs(
        recording, stages, marks | {"the recording's annotations": lights_of(recording)}
    )


def _placed(path: Path, job: Job, recording: Recording) -> StageSeries:
    series = read_series(path, job.reading.hypnogram)
    require_review_of(series, job.night.path)
    offset = offset_in(series, recording.start, recording.duration, recording.source)
    return replace(series, offset=offset, clock=recording.start and recording.start.later(offset))


def without_folders(warnings: Sequence[str], job: Job) -> list[str]:
    """Each once. A folder's name may identify a patient."""
    warnings = list(dict.fromkeys(warnings))
    for path in filter(None, (job.night.path, job.hypnogram, job.night.events)):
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
    """The times and the statistics."""
    start, lights = known(report.night.start), report.lights
    line: SummaryLine = {"date": start.dates[0].isoformat() if start and start.dates else None}
    line["start"] = start and time_of_day(start.seconds)
    for name, seconds, origin in zip(("off", "on"), lights.seconds, lights.origins, strict=True):
        line[f"lights_{name}"] = start and time_of_day(start.later(seconds).seconds)
        line |= {f"lights_{name}_s": float(seconds), f"lights_{name}_from": origin}
    return line | dict(report.statistics)
