"""Score a study's nights, and make their final reports."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.api.arguments import (
    Labels,
    OptionValue,
    PathLike,
    as_list,
    as_path,
    optional_path,
    whole_number,
)
from sleepnet.api.nights import as_reading
from sleepnet.datasets.discovery import find_nights
from sleepnet.devices import cores
from sleepnet.errors import SleepnetError, log, tell
from sleepnet.evaluation.metrics import agreement_line
from sleepnet.files import fingerprint
from sleepnet.hypnograms.lights import Light, parse_light
from sleepnet.inference.scorers import with_imports
from sleepnet.pretrained.catalogue import model_identity
from sleepnet.study.jobs import StudyOptions, lines_of_periods
from sleepnet.study.record import FAILED, SummaryLine
from sleepnet.study.settings import NightSettings
from sleepnet.study.study import Study

if TYPE_CHECKING:
    import pandas as pd


def score_study(
    nights: PathLike | Sequence[PathLike],
    *,
    out: PathLike,
    model: PathLike | None = None,
    reference: PathLike | None = None,
    review: bool = False,
    adapt: bool = True,
    keep_bad_signal: bool = False,
    imports: Sequence[str] = (),
    dates: bool = False,
    afresh: bool = False,
    lights_off: Light = None,
    lights_on: Light = None,
    jobs: int | None = None,
    **reading: Labels | OptionValue,
) -> "pd.DataFrame":
    """Do what `sleepnet score` does, and return the summary. A failed night has its `error` there.

    `reading` takes the options of `read_hypnogram`, and `eeg`, `eog`, `emg` and `unit`.
    """
    asked: dict[str, Any] = {"review": review, "adapt": adapt, "keep_bad_signal": keep_bad_signal}
    asked |= {"lights_off": lights_off, "lights_on": lights_on, "jobs": jobs, "model": model}
    asked |= {"imports": as_list(imports), "dates": dates, "afresh": afresh}
    return _summary(run_study(nights, out, optional_path("reference", reference), reading, **asked))


def report_study(
    nights: PathLike | Sequence[PathLike],
    *,
    out: PathLike,
    stages: PathLike | None = None,
    scored: PathLike | None = None,
    dates: bool = False,
    afresh: bool = False,
    lights_off: Light = None,
    lights_on: Light = None,
    jobs: int | None = None,
    **reading: Labels | OptionValue,
) -> "pd.DataFrame":
    """Do what `sleepnet report` does, and return the summary, as `score_study` does."""
    asked: dict[str, Any] = {"lights_off": lights_off, "lights_on": lights_on, "jobs": jobs}
    asked |= {
        "scored": optional_path("scored", scored),
        "dates": dates,
        "afresh": afresh,
        "is_final": True,
    }
    return _summary(run_study(nights, out, optional_path("stages", stages), reading, **asked))


def run_study(
    nights: PathLike | Sequence[PathLike],
    out: PathLike,
    hypnograms: Path | None,
    reading: Mapping[str, Any],
    **asked: Any,
) -> Study:
    """What the two functions and the two commands share."""
    if not asked.get("is_final"):
        if not isinstance(model := asked["model"], str | None):
            model = str(as_path("model", model).absolute())  # so that it is taken for no name
        weights, code = model_identity(model), with_imports(asked["imports"])
        asked |= {"model": model, "model_id": fingerprint([weights, code]) if code else weights}
    off, on = (parse_light(asked.pop(f"lights_{s}"), f"--lights-{s}") for s in ("off", "on"))
    jobs = cores() if (jobs := asked.pop("jobs")) is None else whole_number("jobs", jobs, 1)
    options = StudyOptions(NightSettings.of(as_reading(**reading), (off, on)), hypnograms, **asked)
    if not (paths := [as_path("nights", path) for path in as_list(nights)]):
        raise SleepnetError("nights: is empty. Give files, folders or a table of nights.")
    study = Study(found := find_nights(paths), options, as_path("out", out))
    for line in study.run(jobs):
        _announce(line, study.folder.path / line["night"])
    if study.summary.is_written and study.summary.rows and found[0].path != paths[-1]:
        tell(f"Summary: {study.summary.path}")
        tell(f"All nights: {study.summary.index}")
    return study


def _announce(line: SummaryLine, stem: Path) -> None:
    if line["status"] == FAILED:
        return log.error(line["error"])
    name = line["night"]
    sleep = sum(float(own["total_sleep_time_min"]) for own in lines_of_periods(line))
    tell(f"{name}: {line['epochs']:,} epochs, {sleep:g} min of sleep. Report: {stem}.html")
    if line["has_page"]:
        tell(f"{name}: review it in {stem}-review.html")
    if "kappa" in line:
        tell(f"{name}: {agreement_line(line)}")


def _summary(study: Study) -> "pd.DataFrame":
    import pandas as pd

    if study.errors and not study.summary.rows:
        raise SleepnetError("\n".join(study.errors))
    return pd.DataFrame(study.summary.rows)
