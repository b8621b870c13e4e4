"""Whether a night's recorded results still hold, for the summary and for a job."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.files import remembered_sha256
from sleepnet.hypnograms.series import StageSeries
from sleepnet.stages import EPOCH_SECONDS, UNSCORED
from sleepnet.study.folder import TABLE, StudyFolder
from sleepnet.study.jobs import RESULTS_VERSION, Job, input_checksum, open_night
from sleepnet.study.matching import ListedNight, identified
from sleepnet.study.older_records import UNCHECKED
from sleepnet.study.record import MISSING, OUTDATED, SCORED, NightRecord, StudyRecord


def is_unchanged(night: ListedNight, recorded: NightRecord) -> bool:
    """Whether its results are of this very recording."""
    if night.error or recorded.line.get("status") != SCORED:
        return False
    if recorded.content:
        return recorded.content == night.identity.content
    return night.files.file_checksum() in recorded.known_as


def asks_the_same(job: Job, recorded: NightRecord, folder: StudyFolder) -> bool:
    """Whether its whole files came from these settings and inputs, in whichever version."""
    if job.error or recorded.origin | {"version": RESULTS_VERSION} != job.origin:
        return False
    before = [checksum for _, checksum in recorded.inputs]
    is_same = reads_itself(job, folder) or before == [_checksum(p, recorded) for p in job.inputs]
    return is_same and folder.is_whole(job.name, recorded)


def follows_todays_rules(job: Job, recorded: NightRecord) -> bool:
    version = recorded.origin.get("version")
    return version == RESULTS_VERSION or (version == UNCHECKED and _has_one_period(job))


def reads_itself(job: Job, folder: StudyFolder) -> bool:
    """A report may take its stages from the very table that it replaces."""
    table = os.path.realpath(folder.file(job.name, TABLE))
    return job.hypnogram is not None and os.path.realpath(job.hypnogram) == table


def as_it_stands(name: str, record: StudyRecord, listed: ListedNight | None) -> NightRecord | None:
    """Only a night that is known to be current keeps its line. None if nothing is left of it."""
    night, folder = record.nights[name], StudyFolder(record.folder)
    is_gone = night.is_left_out or not all(map(record.has_file_at, night.places))
    if not night.files:
        return None if is_gone and not listed else night
    if not (listed or any(folder.file(name, ending).exists() for ending in night.files)):
        return None
    if is_gone or not night.places:
        return replace(night, line={"status": MISSING if is_gone else OUTDATED})
    first, *more = (NightFiles(record.path_of(place)) for place in night.places)
    inputs = [(record.path_of(place), checksum) for place, checksum in night.inputs]
    is_current = (
        is_unchanged(listed or identified([replace(first, more=tuple(more))])[0], night)
        and folder.is_whole(name, night)
        and all(_checksum(path, night) == checksum for path, checksum in inputs if path.is_file())
    )
    return night if is_current else replace(night, line={"status": OUTDATED})


def _checksum(path: Path, recorded: NightRecord) -> str:
    """A record of version 1 has that of each whole file."""
    return (
        input_checksum(path) if recorded.content or not path.is_file() else remembered_sha256(path)
    )


def _has_one_period(job: Job) -> bool:
    """Earlier versions took the naps of a recording for one night."""
    with suppress(SleepnetError), silenced(log):
        opened = open_night(job)
        blank = np.full(int(opened.recording.duration // EPOCH_SECONDS), UNSCORED)
        span = StageSeries("", blank, EPOCH_SECONDS, 0.0, opened.recording.start)
        return len(opened.periods(span, job.settings.lights)) == 1
    return False
