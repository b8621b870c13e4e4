"""Bring a folder of results up to date with a study's nights."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError, log
from sleepnet.study.batch import Outcome, run_jobs
from sleepnet.study.folder import REVIEW, TABLE, StudyFolder
from sleepnet.study.freshness import (
    as_it_stands,
    asks_the_same,
    follows_todays_rules,
    is_unchanged,
    reads_itself,
)
from sleepnet.study.jobs import Job, StudyOptions, input_checksum
from sleepnet.study.matching import ListedNight, Matching, identified
from sleepnet.study.older_records import STALE_REPORT, UNCHECKED, complete_takeover, opened_record
from sleepnet.study.planning import Planner
from sleepnet.study.record import (
    FAILED,
    SCORED,
    WAITING,
    SummaryLine,
)
from sleepnet.study.settings import NightSettings
from sleepnet.study.summary import Summary, without_paths

_WORK_FOR_EACH_SUMMARY = 20  # times as long as the last summary took
_NAMED = 10


class Study:
    """Any mistake in the settings is refused before a night is touched."""

    def __init__(self, nights: Sequence[NightFiles], options: StudyOptions, out: Path) -> None:
        self.folder, self._nights, self._options = StudyFolder(out), nights, options
        self.errors: list[str] = []  # of this command
        if (given := options.hypnograms) and not given.is_dir() and len(nights) > 1:
            option = "--stages" if options.is_final else "--reference"
            raise SleepnetError(
                f"{option}: for several nights, give a folder of hypnograms named like them."
            )
        if options.scored and not options.scored.is_dir():
            raise SleepnetError(f"--scored {options.scored}: no such folder. Check the path.")
        for night in nights:
            NightSettings.in_table(night)

    def run(self, workers: int) -> Iterator[SummaryLine]:
        """The line of each of its nights: first those that are current, then the others."""
        with self.folder.locked():
            self._record = record = opened_record(self.folder.path)
            self.summary = Summary(record, len(self._nights), dates=self._options.dates)
            matching = Matching(identified(self._nights), record)
            complete_takeover(record)
            self.folder.finish(record)
            try:
                yield from self._run(matching, workers)
            finally:
                self.folder.finish(record)
                record.close()

    def _run(self, matching: Matching, workers: int) -> Iterator[SummaryLine]:
        record, self._listed = self._record, matching.nights
        waiting = {job.name: job for job in self._plan(matching)}
        self._inputs = {name: self._inputs_of(job) for name, job in waiting.items()}
        self._standing = {
            name: as_it_stands(name, record, self._listed.get(name)) for name in record.nights
        }
        current = [
            name for name, own in self._standing.items() if own and own.line.get("status") == SCORED
        ]
        self.summary.keep_if_it_has_more_than({*current} - {*waiting})
        for name in [name for name in self._listed if name not in waiting]:
            line = record.nights[name].line
            if len(self._listed) == 1 and line.get("warnings"):
                log.warning(line["warnings"].replace(" | ", "\nwarning: "))
            yield line | {"night": name, "has_page": REVIEW in record.nights[name].files}
        if count := len(self._listed) - len(waiting):
            log.info(f"{count} of {len(self._listed)} nights are up to date, and are left alone.")
        # One that has failed before, or killed its command, must not hold up the others.
        jobs = sorted(
            waiting.values(), key=lambda job: self._placed[job.name].line.get("status") == FAILED
        )
        due = self._summarise(waiting) if waiting and (record.nights or len(jobs) > 1) else 0.0
        try:
            for job, outcome in run_jobs(jobs, self.folder, workers):
                line = self._failed(job, outcome) if outcome.error else self._store(job, outcome)
                del waiting[job.name]
                if waiting and time.monotonic() > due:
                    due = self._summarise(waiting)
                yield line | {"night": job.name, "has_page": job.has_review_page}
        except SleepnetError:
            waiting.clear()  # nothing more was begun, so what the folder holds still stands
            raise
        finally:
            self._summarise(waiting)
        models = {own.line.get("model_id") for own in self._standing.values() if own} - {None}
        if len(models) > 1:
            log.warning(
                f"{self.folder.path}: its nights were scored by {len(models)} different models. "
                "The summary's column model_id tells them apart."
            )

    def _plan(self, matching: Matching) -> list[Job]:
        """The jobs that are to do. The record learns where each night lies now."""
        record = self._record
        for name in matching.doubles:
            log.warning(f"{name}: its recording has another line, so this one is taken out.")
            self.folder.install(name, None, record)
        planner = Planner(self._options, record, list(self._listed.values()))
        self._placed = {name: planner.placed(name, night) for name, night in self._listed.items()}
        changes = {
            name: replace(record.nights[name], is_left_out=True) for name in matching.left_out
        }
        jobs = []
        for name, night in self._listed.items():
            job = planner.job(name, night, placed := self._placed[name])
            changes |= {name: placed} if name in record.nights else {}
            if not is_unchanged(night, placed):
                jobs.append(job)
            elif (
                placed.is_final and not job.options.is_final and self.folder.is_whole(name, placed)
            ):
                log.warning(
                    f"{name}: has a final report in this folder, so it is not scored again."
                )
                changes[name] = replace(placed, **_identified(night))
            elif not asks_the_same(job, placed, self.folder):
                jobs.append(job)
            elif follows_todays_rules(job, placed):
                inputs = placed.inputs if reads_itself(job, self.folder) else self._inputs_of(job)
                changes[name] = replace(placed, **_identified(night), **_as_asked(job, inputs))
            elif placed.origin["version"] in (UNCHECKED, STALE_REPORT) and not placed.is_final:
                log.info(f"{name}: its stages stay, and its report gets today's statistics.")
                jobs.append(replace(job, stored=self.folder.file(name, TABLE)))
            else:
                jobs.append(job)
        record.put_many(changes)
        if lacking := planner.unmatched:
            names = ", ".join(lacking[:_NAMED]) + (", …" if lacking[_NAMED:] else "")
            log.warning(
                f"{self._options.hypnograms}: holds no hypnogram named like {len(lacking)} of the "
                f"nights ({names}). They are scored without a reference."
            )
        return jobs

    def _inputs_of(self, job: Job) -> list[list[str]]:
        return [[self._record.place_of(path), input_checksum(path)] for path in job.inputs]

    def _store(self, job: Job, outcome: Outcome) -> SummaryLine:
        placed, night, files = self._placed[job.name], self._listed[job.name], outcome.files
        if job.stored:
            files = placed.files | files
        has_page = self.folder.is_intact(job.name, placed, REVIEW) and is_unchanged(night, placed)
        if job.options.is_final and has_page:
            files = files | {REVIEW: placed.files[REVIEW]}
        inputs = self._inputs[job.name][1 if reads_itself(job, self.folder) else 0 :]
        stored = replace(
            placed,
            **_identified(night),
            **_as_asked(job, inputs),
            known_as=[*dict.fromkeys([*placed.known_as, outcome.file_checksum])],
            line={"status": SCORED, **outcome.line},
            files=files,
            is_final=job.options.is_final,
            saved_at=outcome.saved_at,
            staged=outcome.staged,
        )
        self.folder.install(job.name, stored, self._record)
        self._standing[job.name] = stored
        return stored.line

    def _failed(self, job: Job, outcome: Outcome) -> SummaryLine:
        """A report that fails says nothing against the model's results, nor against a person's."""
        self.errors.append(outcome.error)
        placed, line = self._placed[job.name], {"status": FAILED, "error": outcome.error}
        keeps_files = placed.files and (
            placed.is_final or job.options.is_final or self.folder.holds_a_persons_stages(job.name)
        )
        if not keeps_files and (len(self._listed) > 1 or job.name in self._record.nights):
            told = {"status": FAILED, "error": without_paths(outcome.error)}
            failed = replace(placed, line=told, files={}, inputs=[], origin={})
            failed = replace(
                failed, identity=self._listed[job.name].identity.night or placed.identity
            )
            if placed.files:
                self.folder.install(job.name, replace(failed, staged=outcome.staged), self._record)
            else:
                self._record.put(job.name, failed)
            self._standing[job.name] = failed
        return line

    def _summarise(self, waiting: dict[str, Job]) -> float:
        """Returns when the next summary is due."""
        began = time.monotonic()
        nights = {name: own for name, own in self._standing.items() if own}
        nights |= {name: replace(self._placed[name], line={"status": WAITING}) for name in waiting}
        self.summary.write(nights)
        return time.monotonic() + _WORK_FOR_EACH_SUMMARY * (time.monotonic() - began)


def _as_asked(job: Job, inputs: list[list[str]]) -> dict[str, Any]:
    settings, from_table = dict(job.settings.values), sorted(job.settings.from_table)
    return {"settings": settings, "from_table": from_table, "origin": job.origin, "inputs": inputs}


def _identified(night: ListedNight) -> dict[str, Any]:
    own = night.identity
    return {"identity": own.night, "content": own.content, "start": own.start}
