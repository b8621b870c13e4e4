"""Work through many nights, one after another or side by side. A bad one stops no other."""

import gc
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cache, partial
from logging.handlers import BufferingHandler

from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.files import make_folder
from sleepnet.inference.scorers import open_scorer, with_imports
from sleepnet.pretrained.catalogue import fetch_model
from sleepnet.study.final_files import final_files
from sleepnet.study.folder import SCORED, FileState, Record, StudyFolder
from sleepnet.study.jobs import Job, open_night
from sleepnet.study.scored_files import scored_files
from sleepnet.workers import DIED, collect_rarely, side_by_side

_loaded = cache(open_scorer)


class _ModelError(SleepnetError):
    """No other night would fare better."""


def run_jobs(jobs: Sequence[Job], folder: StudyFolder, workers: int) -> Iterator[tuple[Job, str]]:
    """Each job with its error or "", as it ends. A model that cannot be loaded stops them all."""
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
            error, messages = result or (f"{job.night.path}: {DIED}", [])
            for level, text in messages:
                log.log(level, text)
            yield job, error


def _attempt(folder: StudyFolder, job: Job) -> str:
    try:
        _run(folder, job)
    except _ModelError:
        raise
    except (SleepnetError, OSError) as error:
        return str(error)
    except MemoryError:
        return f"{job.night.path}: ran out of memory. Use fewer --jobs, or name fewer leads."
    except Exception as error:  # onnxruntime has errors of its own for a lack of memory
        return f"{job.night.path}: failed with {error!r:.300}. Try it alone, with fewer --jobs."
    finally:
        gc.collect(1)  # a report's figures hold the night in reference cycles
    return ""


def _run(folder: StudyFolder, job: Job) -> None:
    if job.error:
        raise SleepnetError(job.error)
    folder.require_ours(job.name, job.options.endings)
    with collected_warnings() as warnings:
        opened = open_night(job)
    source, *inputs = map(FileState.of, (job.night.source, *job.inputs))
    if job.options.is_final:
        make_folder(folder.path)
        line, writers = final_files(job, opened, warnings)
    else:
        try:
            with_imports(job.options.imports)
            scorer = _loaded(job.options.model)  # only now, so that a bad file is refused at once
            make_folder(folder.path)
        except SleepnetError as error:
            raise _ModelError(str(error)) from error
        line, writers = scored_files(scorer, job, opened, warnings, job.night.checksums()[0])
    line = {"status": SCORED, **job.place, **line}
    folder.store(
        job.name, Record(source, line, inputs, job.origin, {}, job.options.is_final), writers
    )


def _attempt_in_worker(folder: StudyFolder, job: Job) -> tuple[str, list[tuple[int, str]]]:
    """The error, and the messages for the command to print."""
    log.handlers = [kept := BufferingHandler(sys.maxsize)]
    log.setLevel(logging.INFO)
    collect_rarely()
    return _attempt(folder, job), [(own.levelno, own.getMessage()) for own in kept.buffer]
