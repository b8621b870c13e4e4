"""Take over a folder whose record is of an earlier version, or lost.

Version 1 was a hidden file for each night. Before it, there was only the summary.
"""

import csv
import datetime as dt
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.names import SUMMARY
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.evaluation.statistics import statistics_of, trimmed
from sleepnet.files import check_format
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import extent_of_review
from sleepnet.hypnograms.series import MODEL
from sleepnet.pretrained.catalogue import DEFAULT, former_identity, model_identity
from sleepnet.signals.clock import Clock, parse_clock
from sleepnet.stages import ROLES
from sleepnet.study.folder import REVIEW, TABLE, StudyFolder, state_of
from sleepnet.study.jobs import doubtful_share, of_period
from sleepnet.study.record import OUTDATED, NightRecord, StudyRecord, SummaryLine
from sleepnet.study.settings import LIGHTS, NightSettings
from sleepnet.study.summary import ID_PREFIX, without_paths
from sleepnet.text import read_text

_ENDING = ".sleepnet.json"
# In place of a version: the stages and the summary's line hold, but the report may not.
UNCHECKED, STALE_REPORT = "unchecked", "stale report"


def opened_record(folder: Path) -> StudyRecord:
    """Nothing is written."""
    record = StudyRecord(folder)
    for file in sorted(folder.glob(f".*{_ENDING}")):
        name = file.name[1 : -len(_ENDING)]
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            given = json.loads(file.read_bytes())
            check_format(given["format_version"], 1, file)
            if name == SUMMARY:
                record.summary = record.summary or given["sha256"]
            elif name not in record.nights:
                record.nights[name] = _of_version_1(name, given, record)
    if record.is_damaged or not record.nights:
        record.nights = _of_summary(StudyFolder(folder)) | record.nights
    return record


def complete_takeover(record: StudyRecord) -> None:
    """The older files hold absolute paths, and the new record has all that they had."""
    if older := list(record.folder.glob(f".*{_ENDING}")):
        record.rewrite()
        for file in older:
            file.unlink()


def _of_version_1(name: str, given: Mapping[str, Any], record: StudyRecord) -> NightRecord:
    line, origin, path = dict(given["line"]), dict(given["origin"]), given["source"]["path"]
    about = {"source": Path(line.pop("source", path)).name}
    about |= {"subject": line.pop("subject")} if "subject" in line else {}
    night = NightRecord(
        known_as=[*filter(None, [given["source"]["sha256"]])],
        places=[record.place_of(path)] if path else [],
        about=about,
        inputs=[[record.place_of(own["path"]), own["sha256"]] for own in given["inputs"]],
        files={ending: [own, -1, -1] for ending, own in given["files"].items()},
        is_final=given["is_final"],
        line={"status": line["status"] if path and not given["files"] else OUTDATED},
    )
    if "error" in line:
        return replace(night, line=night.line | {"error": without_paths(line["error"])})
    if not (origin and path):
        return night
    settings = _settings(origin, night)
    is_default = origin["model_id"] in (former_identity(), model_identity(DEFAULT))
    if is_default:
        origin["model_id"] = line["model_id"] = model_identity(DEFAULT)
    # Another model took the default's place on these, or read a band that it had never seen.
    is_wrong = (is_default and line["model"] != DEFAULT) or "may be far off" in line["warnings"]
    night = replace(night, settings=dict(settings.values), from_table=sorted(settings.from_table))
    with suppress(SleepnetError), silenced(log):
        line, is_same = _by_todays_rules(StudyFolder(record.folder).file(name, TABLE), line)
        origin |= settings.origin | {"version": UNCHECKED if is_same else STALE_REPORT}
        if not is_wrong:
            return replace(night, origin=origin, line=line)
    return night


def _settings(origin: Mapping[str, Any], night: NightRecord) -> NightSettings:
    cells: dict[str, str] = {}
    words = [
        part
        for word in origin["options"]
        for part in re.split(r"(?<=[a-z])=(?=-)", word, maxsplit=1)
    ]
    for word, after in zip(words, [*words[1:], "--"], strict=False):
        if word.startswith("--"):
            key, value = word[2:].replace("-", " "), "yes" if after.startswith("--") else after
            cells[key] = f"{cells[key]}|{value}" if key in cells and key in ROLES else value
    reading = ReadingOptions(hypnogram=HypnogramOptions().with_cells(cells)).with_cells(cells)
    lights, from_table = [], set()
    for name, text in zip(LIGHTS, origin["lights"], strict=True):
        lights.append(text and _light(text))
        from_table |= {name} if text and "table" in text else set()
    values = dict(NightSettings.of(reading, tuple(lights)).values)
    values |= {"review": True} if REVIEW in night.files else {}
    if night.inputs and not night.is_final and not night.inputs[0][0].endswith("_events.tsv"):
        values["hypnogram"] = night.inputs[0][0]
    return NightSettings(values, frozenset(from_table))


def _light(text: str) -> Any:
    """From the way in which Python prints a clock or a span of time."""
    if clock := re.match(r"Clock\(seconds=([\d.]+)", text):
        return Clock(float(clock[1]))
    if not (span := re.match(r"(?:(-?\d+) days?, )?(\d+):(\d+):([\d.]+)", text)):
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part or 0) for part in span.groups())
    return dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)


def _by_todays_rules(table: Path, line: SummaryLine) -> tuple[SummaryLine, bool]:
    """The line, and whether its statistics have stayed as they were."""
    series, start = read_series(table), parse_clock(line["start"] or "")
    series = replace(series, clock=start and start.later(series.offset or 0.0))
    seconds = line["lights_off_s"], line["lights_on_s"]
    period = trimmed(
        series, Period(seconds, (line["lights_off_from"], line["lights_on_from"]), seconds)
    )
    now = of_period(start, period, statistics_of(series, period))
    is_same = all(line.get(key) == now[key] for key in now if key != "undefined")
    confidence = np.full(len(series.stages), np.nan)
    if series.review:
        confidence = np.where(series.review.statuses == MODEL, series.review.confidence, np.nan)
    kept = {key: value for key, value in line.items() if key not in now}
    kept |= {
        "review": extent_of_review(series),
        "doubtful_pct": series.review and doubtful_share(confidence, series.stages),
    }
    return kept | {"periods": [now]}, is_same


def _of_summary(folder: StudyFolder) -> dict[str, NightRecord]:
    """Nothing vouches for these results, so they are outdated until they are made again."""
    found = {}
    with suppress(SleepnetError, csv.Error, KeyError, AttributeError, OSError):
        for line in csv.DictReader(read_text(folder.file(SUMMARY, TABLE)).splitlines()):
            name = re.sub(r"^'(?=[=+@-])", "", line["night"])
            if Path(name).name == name and (endings := folder.marked(name)):
                found[name] = NightRecord(
                    identity=line.get("night_id", "").removeprefix(ID_PREFIX),
                    about={"source": Path(line.get("source") or "").name},
                    line={"status": OUTDATED},
                    files={ending: state_of(folder.file(name, ending)) for ending in endings},
                    settings={"review": True} if REVIEW in endings else {},
                )
    return found
