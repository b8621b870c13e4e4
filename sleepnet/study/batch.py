"""Work through many nights, one after another or side by side. A bad one stops no other."""

import gc
import logging
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache, partial
from logging.handlers import BufferingHandler
from typing import Any

from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.hypnograms.reviews import NONE, extent_of_review
from sleepnet.inference.scorers import open_scorer, with_imports
from sleepnet.pretrained.catalogue import fetch_model
from sleepnet.study.final_files import final_files
from sleepnet.study.folder import TABLE, StudyFolder
from sleepnet.study.jobs import Job, open_night
from sleepnet.study.record import SummaryLine
from sleepnet.study.scored_files import scored_files
from sleepnet.workers import DIED, collect_rarely, side_by_side

_loaded = cache(open_scorer)


class _ModelError(SleepnetError):
    """No other night would fare better."""


@dataclass(frozen=True)
class Outcome:
    """An error, or the night's line and its `files`, which lie `staged` for the folder."""

    error: str = ""
    line: SummaryLine = field(default_factory=dict)
    files: dict[str, list[Any]] = field(default_factory=dict)
    staged: str = field(default_factory=lambda: uuid.uuid4().hex)
    file_checksum: str = ""
    saved_at: int | None = None


def run_jobs(
    jobs: Sequence[Job], folder: StudyFolder, workers: int
) -> Iterator[tuple[Job, Outcome]]:
    """Each job as it ends. A model that cannot be loaded stops them all."""
    if (workers := min(workers, len(jobs))) <= 1:
        try:
            yield from ((job, _attempt(folder, job)) for job in jobs)
        finally:
            _loaded.cache_clear()
        return
    if not jobs[0].options.is_final:
        fetch_model(jobs[0].options.model)  # once, and with its notices
    results = side_by_side(partial(_attempt_in_worker, folder), jobs, workers, None)
    with closing(results):
        for job, result in results:
            outcome, messages = result or (Outcome(f"{job.night.path}: {DIED}"), [])
            for level, text in messages:
                log.log(level, text)
            yield job, outcome


def _attempt(folder: StudyFolder, job: Job) -> Outcome:
    try:
        return _run(folder, job)
    except _ModelError:
        raise
    except (SleepnetError, OSError) as error:
        return Outcome(str(error))
    except MemoryError:
        return Outcome(
            f"{job.night.path}: ran out of memory. Use fewer --jobs, or name fewer leads."
        )
    except Exception as error:  # onnxruntime has errors of its own for a lack of memory
        return Outcome(
            f"{job.night.path}: failed with {error!r:.300}. Try it alone, with fewer --jobs."
        )
    finally:
        gc.collect(1)  # a report's figures hold the night in reference cycles


def _run(folder: StudyFolder, job: Job) -> Outcome:
    if job.error:
        raise SleepnetError(job.error)
    folder.require_ours(job.name, job.endings, job.listed)
    with collected_warnings() as warnings:
        opened = open_night(job)
    given = opened.stages if job.options.is_final else None
    if (not given or extent_of_review(given) == NONE) and folder.holds_a_persons_stages(job.name):
        raise SleepnetError(
            f"{folder.file(job.name, TABLE)}: holds stages that a person gave, and a model's do "
            "not replace those. Give that file to `sleepnet report --stages`, move the night's "
            "files away, or choose another --out."
        )
    if given:
        line, writers = final_files(job, opened, warnings)
    else:
        try:
            with_imports(job.options.imports)
            scorer = _loaded(job.options.model)  # only now, so that a bad file is refused at once
        except SleepnetError as error:
            raise _ModelError(str(error)) from error
        line, writers = scored_files(scorer, job, opened, warnings)
    saved_at = given.review.saved_at if given and given.review else None
    outcome = Outcome(line=line, file_checksum=job.night.file_checksum(), saved_at=saved_at)
    return replace(outcome, files=folder.stage(outcome.staged, writers))


def _attempt_in_worker(folder: StudyFolder, job: Job) -> tuple[Outcome, list[tuple[int, str]]]:
    """With the messages for the command to print."""
    log.handlers = [kept := BufferingHandler(sys.maxsize)]
    log.setLevel(logging.INFO)
    collect_rarely()
    return _attempt(folder, job), [(own.levelno, own.getMessage()) for own in kept.buffer]
