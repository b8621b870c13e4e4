"""Score many recordings, one after another or side by side. A bad one stops no other."""

import gc
import logging
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from sleepnet.api.model import Model, fetch_model, load_model
from sleepnet.api.scored_files import ScoringOptions, score_to_files
from sleepnet.datasets.discovery import find_reference
from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.files import make_folder
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.signals.recording import open_recording
from sleepnet.workers import DIED, collect_rarely, side_by_side

Line = dict[str, Any]  # of the summary


@dataclass(frozen=True)
class Batch:
    model: str | None
    reference: Path | None
    hypnogram_options: HypnogramOptions
    options: ScoringOptions
    folder: Path


def score_batch(batch: Batch, nights: Mapping[str, Path], jobs: int) -> Iterator[Line]:
    """Each night's line, as it is finished. A model that cannot be loaded stops the batch."""
    if (jobs := min(jobs, len(nights))) == 1:
        try:
            yield from (_score(batch, night) for night in nights.items())
        finally:
            _loaded.cache_clear()
        return
    fetch_model(batch.model)  # once, and with its notices
    results = side_by_side(partial(_score_in_worker, batch), list(nights.items()), jobs, None)
    with closing(results):
        for (name, path), result in results:
            line, messages = result or (_failed(name, f"{path}: {DIED}"), [])
            for level, text in messages:
                log.log(level, text)
            yield line


_loaded = cache(load_model)


def _score(batch: Batch, night: tuple[str, Path]) -> Line:
    name, path = night
    try:
        with collected_warnings() as warnings:
            recording, reference = replace(open_recording(path), name=name), None
            if batch.reference:
                found = find_reference(batch.reference, path)
                reference = read_series(found, batch.hypnogram_options)
    except (SleepnetError, OSError) as error:
        return _failed(name, error)
    model: Model = _loaded(batch.model)  # only now, so that a bad file is refused at once
    make_folder(batch.folder)
    try:
        values = score_to_files(model, recording, reference, batch.options, batch.folder, warnings)
    except (SleepnetError, OSError) as error:
        return _failed(name, error)
    finally:
        gc.collect(1)  # a report's figures hold the night in reference cycles
    return {"night": name, "status": "scored", **values}


def _failed(name: str, error: object) -> Line:
    return {"night": name, "status": "failed", "error": str(error)}


def _score_in_worker(batch: Batch, night: tuple[str, Path]) -> tuple[Line, list[tuple[int, str]]]:
    """The line, and the messages for the command to print."""
    messages = []

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append((record.levelno, record.getMessage()))

    log.handlers = [Keeper()]
    log.setLevel(logging.INFO)
    collect_rarely()
    return _score(batch, night), messages
