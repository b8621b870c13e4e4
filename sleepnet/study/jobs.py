"""What `score` and `report` share for one night: its job, its inputs and its files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.night_inputs import NightInputs, placed_stages, recording_of
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import Remark, SleepnetError, log
from sleepnet.evaluation.undefined import in_words
from sleepnet.hypnograms.formats.edf_annotations import write_edf_hypnogram
from sleepnet.hypnograms.formats.visbrain import description_of
from sleepnet.hypnograms.lights import GivenLights, Light, Period
from sleepnet.hypnograms.reviews import require_truth
from sleepnet.hypnograms.series import StageSeries
from sleepnet.reports.night_report import NightReport
from sleepnet.reports.tables import write_csv
from sleepnet.signals.clock import Clock, known, time_of_day
from sleepnet.stages import EPOCH_SECONDS
from sleepnet.study.folder import ANNOTATIONS, REPORT, REVIEW, TABLE, SummaryLine

Writers = dict[str, Callable[[Path], None]]  # by the ending of the file's name


# The last release that changed what a night's files hold. Those of earlier ones are made again.
_RESULTS_VERSION = "0.3.0"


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
    lights: GivenLights
    hypnogram: Path | None = None
    error: str = ""

    @property
    def inputs(self) -> list[str]:
        files = [path for path in (self.hypnogram, self.night.events) if path]
        files += [path for row in self.night.more for path in (row.path, row.hypnogram) if path]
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


def open_night(job: Job) -> NightInputs:
    recording = replace(recording_of(job.night), name=job.name)
    stages, events = None, job.night.events
    if path := job.hypnogram or events:
        try:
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
    for path in filter(None, (*job.night.paths, job.hypnogram, job.night.events)):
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
    return line | {"periods": [_of_period(start, *pair) for pair in pairs]}


def _of_period(start: Clock | None, period: Period, values: Mapping[str, Any]) -> SummaryLine:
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
