"""Bring a folder of results up to date with a study's nights."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sleepnet.datasets.discovery import HypnogramFolder
from sleepnet.datasets.night_inputs import given_lights
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError, log
from sleepnet.study.batch import run_jobs
from sleepnet.study.folder import (
    FAILED,
    OUTDATED,
    SCORED,
    WAITING,
    Record,
    StudyFolder,
    SummaryLine,
)
from sleepnet.study.jobs import Job, StudyOptions, lines_of_periods
from sleepnet.study.names import claims_of, name_nights

_WORK_FOR_EACH_SUMMARY = 20  # times as long as the last summary took


class Study:
    """Any mistake in the settings is refused here, before a night is touched."""

    def __init__(self, nights: Sequence[NightFiles], options: StudyOptions, out: Path) -> None:
        self.folder, self._options = StudyFolder(out), options
        self._option = "--stages" if options.is_final else "--reference"
        self.has_summary = not self.folder.has_foreign_summary()
        if not self.has_summary:
            problem = f"{self.folder.summary}: exists and is not sleepnet's."
            if len(nights) > 1:
                raise SleepnetError(f"{problem} Choose another --out.")
            log.warning(f"{problem} No summary is written.")
        given, self._hypnograms = options.hypnograms, None
        if given and given.is_dir():
            self._hypnograms = HypnogramFolder(given, prefers_reviews=options.is_final)
        elif given and len(nights) > 1:
            raise SleepnetError(
                f"{self._option}: for several nights, give a folder of hypnograms named like them."
            )
        self.rows: list[SummaryLine] = []  # of the summary
        self.errors: list[str] = []  # of this command
        self.folder.adopt_summary()
        self._records = self.folder.records()
        earlier = {own.source.path: name for name, own in self._records.items() if own.files}
        self._jobs = [self._job(*pair) for pair in name_nights(nights, earlier).items()]
        self._require_free_names()

    def run(self, workers: int) -> Iterator[SummaryLine]:
        """The line of each of its nights: first those that are current, then the others."""
        waiting, current = {}, 0
        for job in self._jobs:
            if record := self._current(job):
                current += 1
                if len(self._jobs) == 1 and record.line.get("warnings"):
                    log.warning(record.line["warnings"].replace(" | ", "\nwarning: "))
                yield record.line | {"night": job.name}
            else:
                waiting[job.name] = job
        if current:
            log.info(f"{current} of {len(self._jobs)} nights are up to date, and are left alone.")
        # One that has failed before, or killed its command, must not hold up the others.
        jobs = sorted(waiting.values(), key=lambda job: self._has_failed(job.name))
        due = self._summarise(waiting) if waiting else 0.0
        try:
            for job, error in run_jobs(jobs, self.folder, workers):
                del waiting[job.name]
                line = self._failed(job, error) if error else self._line(job.name)
                if waiting and time.monotonic() > due:
                    due = self._summarise(waiting)
                yield line | {"night": job.name}
        except SleepnetError:
            waiting.clear()  # nothing was begun, so what the folder holds still stands
            raise
        finally:
            self._summarise(waiting, is_last=True)

    def _job(self, name: str, night: NightFiles) -> Job:
        options, cells = self._options, night.cells
        try:
            reading = options.reading.with_cells(cells)
            reading = replace(reading, hypnogram=reading.hypnogram.with_cells(cells))
            lights = given_lights(cells, options.lights)
        except SleepnetError as error:
            raise SleepnetError(f"{night.place}: {error}") from error
        job = Job(name, night, options, reading, lights, night.hypnogram)
        if any("\ud800" <= letter <= "\udfff" for letter in night.plain_name):
            shown = str(night.path).encode(errors="backslashreplace").decode()
            return replace(job, error=f"{shown}: its name is not UTF-8. Rename it.")
        try:
            found = self._hypnograms.of(name, night) if self._hypnograms else options.hypnograms
        except SleepnetError as error:
            return job if night.hypnogram else replace(job, error=str(error))
        job = replace(job, hypnogram=found or night.hypnogram)
        if options.is_final and not job.inputs:
            error_text = f"{night.path}: has no stages to report. Give them with --stages."
            return replace(job, error=error_text)
        return job

    def _require_free_names(self) -> None:
        owners = {
            claim: record
            for name, record in self._records.items()
            for claim in claims_of(name)
            if record.files and record.source.path
        }
        problems = [
            f"{job.night.source}: would take the name {job.name}, but the results of that name in "
            f"{self.folder.path} are from {owner.source.path}."
            for job in self._jobs
            for owner in [owners[claim] for claim in claims_of(job.name) if claim in owners][:1]
            if owner.source.path != job.night.source and not owner.source.found_at(job.night.source)
        ]
        if problems:
            advice = "Name both recordings in one command, or choose another --out."
            raise SleepnetError("\n".join([*problems, advice]))

    def _current(self, job: Job) -> Record | None:
        """Its record, with the places that its files have now, if nothing has changed."""
        record = self._records.get(job.name)
        if (
            job.error
            or not record
            or not record.files
            or not self.folder.is_whole(job.name, record)
        ):
            return None
        if not (source := record.source.found_at(job.night.source)):
            return None
        if record.is_final and not job.options.is_final:
            log.warning(
                f"{job.name}: has a final report in this folder, so it is not scored again."
            )
            return record
        if record.origin != job.origin or len(record.inputs) != len(job.inputs):
            return None
        pairs = zip(record.inputs, job.inputs, strict=True)
        inputs = [found for old, path in pairs if (found := old.found_at(path))]
        if len(inputs) < len(job.inputs):
            return None
        now = replace(record, source=source, inputs=inputs, line=record.line | job.place)
        if now != record:
            self.folder.note(job.name, now)
        return now

    def _has_failed(self, name: str) -> bool:
        return name in self._records and self._records[name].line["status"] != SCORED

    def _line(self, name: str) -> SummaryLine:
        record = self.folder.record(name)
        return record.line if record else {"status": FAILED, "error": f"{name}: was removed."}

    def _failed(self, job: Job, error: str) -> SummaryLine:
        self.errors.append(error)
        line = {"status": FAILED, **job.place, "error": error}
        record = self._records.get(job.name)
        is_anothers = record and record.files and record.source.path not in ("", job.night.source)
        # A report that fails says nothing against the model's results, and a scoring nothing
        # against a final report.
        is_other_kind = record and record.files and record.is_final != job.options.is_final
        if (len(self._jobs) > 1 or record) and not (is_anothers or is_other_kind):
            self.folder.fail(job.name, job.night.source, line)
        return line

    def _summarise(self, waiting: dict[str, Job], *, is_last: bool = False) -> float:
        """Returns when the next summary is due."""
        began, listed = time.monotonic(), {job.name for job in self._jobs}
        records = self.folder.records()
        lines = {
            name: self._as_it_stands(name, record)
            for name, record in records.items()
            if record.files or name in listed or Path(record.source.path).exists()
        }
        if lines:
            lines |= {name: {"status": WAITING, **job.place} for name, job in waiting.items()}
            first = dict.fromkeys(("night", "status", "source"))
            self.rows = [
                first | own | {"night": name}
                for name in sorted(lines)
                for own in lines_of_periods(lines[name])
            ]
            if self.has_summary:
                self.folder.write_summary(self.rows)
        origins = {line["model_id"] for line in lines.values() if line.get("model_id")}
        if is_last and len(origins) > 1:
            log.warning(
                f"{self.folder.path}: its nights were scored by {len(origins)} different models. "
                "The summary's column model_id tells them apart."
            )
        return time.monotonic() + _WORK_FOR_EACH_SUMMARY * (time.monotonic() - began)

    def _as_it_stands(self, name: str, record: Record) -> SummaryLine:
        """A recording that has been moved away has not changed."""
        states = [own for own in (record.source, *record.inputs) if own.sha256]
        has_changed = any(Path(own.path).exists() and not own.found_at(own.path) for own in states)
        if record.files and (has_changed or not self.folder.is_whole(name, record)):
            return {"status": OUTDATED, "source": record.source.path}
        return {"source": record.source.path} | record.line
