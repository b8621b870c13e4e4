"""The files in a study's folder. None is ever overwritten: what is replaced moves to outdated/."""

import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.files import begins_with, make_folder, sha256
from sleepnet.hypnograms.formats.edf_annotations import WRITER
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import NONE, extent_of_review
from sleepnet.study.record import OUTDATED, NightRecord, StudyRecord

TABLE, ANNOTATIONS, REPORT, REVIEW = ".csv", "-hypnogram.edf", ".html", "-review.html"
# By these a file is known as ours where no record says so.
_MARKS = {
    TABLE: "epoch,onset_s,stage,confidence",
    ANNOTATIONS: WRITER,
    REPORT: "<title>Sleep stages of ",
    REVIEW: "<title>Review of ",
}
_STAGING, _LOCK = ".sleepnet-new", ".sleepnet-lock"

Writers = dict[str, Callable[[Path], None]]  # by the ending of the file's name


def state_of(file: Path) -> list[Any]:
    status = file.stat()
    return [sha256(file), status.st_size, status.st_mtime_ns]


@dataclass(frozen=True)
class StudyFolder:
    path: Path

    def file(self, name: str, ending: str) -> Path:
        return self.path / f"{name}{ending}"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock when its holder dies. A folder that stays empty is removed."""
        is_new = not self.path.exists()
        make_folder(self.path)
        lock = FileLock(self.path / _LOCK)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            log.info(f"Another command is writing to {self.path}. This one waits for it.")
            lock.acquire()
        try:
            yield
        finally:
            with suppress(OSError):
                if set(os.listdir(self.path)) <= {_LOCK}:
                    (self.path / _LOCK).unlink(missing_ok=True)
                    if is_new:
                        self.path.rmdir()
            lock.release()

    def is_intact(self, name: str, night: NightRecord, ending: str) -> bool:
        with suppress(OSError, KeyError, ValueError):
            checksum, *stamp = night.files[ending]
            status = (file := self.file(name, ending)).stat()
            return stamp == [status.st_size, status.st_mtime_ns] or sha256(file) == checksum
        return False

    def is_whole(self, name: str, night: NightRecord) -> bool:
        return all(self.is_intact(name, night, ending) for ending in night.files)

    def marked(self, name: str) -> list[str]:
        """The endings of those of the night's files that look like ours."""
        files = {ending: self.file(name, ending) for ending in _MARKS}
        found = [e for e, file in files.items() if file.is_file() and begins_with(file, _MARKS[e])]
        return [] if found == [ANNOTATIONS] else found  # a lab makes those with `write_edf` too

    def is_output(self, file: Path) -> bool:
        """Whether this file in the folder is one of a night's results."""
        names = (
            file.name.removesuffix(end) for end in (TABLE, ANNOTATIONS) if file.name.endswith(end)
        )
        return any(len(self.marked(name)) > 1 for name in names)

    def holds_a_persons_stages(self, name: str) -> bool:
        """As a final table does, or a model's that was corrected in a spreadsheet."""
        with suppress(SleepnetError), silenced(log):
            series = read_series(self.file(name, TABLE))
            return self._is_our_table(name) and extent_of_review(series) != NONE
        return False

    def require_ours(self, name: str, endings: Collection[str], listed: Collection[str]) -> None:
        """A lab's own hypnogram often has the very name that ours would get."""
        ours = {*listed, *self.marked(name)}
        for file in (self.file(name, ending) for ending in endings if ending not in ours):
            if os.path.lexists(file) and not (file.is_file() and file.stat().st_size == 0):
                raise SleepnetError(
                    f"{file}: exists and is not sleepnet's. Move it, or choose another --out."
                )

    def stage(self, staged: str, writers: Writers) -> dict[str, list[Any]]:
        """Write a night's new files aside, and return their states."""
        for ending, write in writers.items():
            write(self._staged(staged, ending))
        return {ending: state_of(self._staged(staged, ending)) for ending in writers}

    def install(self, name: str, night: NightRecord | None, record: StudyRecord) -> None:
        """The record comes first, so that the next command can finish what a killed one began."""
        before = record.nights.get(name)
        if night:
            (self.path / _STAGING / night.staged).mkdir(parents=True, exist_ok=True)
        record.put(name, night)
        self._move_in(name, night or NightRecord(), before.files if before else ())

    def finish(self, record: StudyRecord) -> None:
        """What was staged and never recorded was never a result."""
        if (self.path / _STAGING).exists():
            for name, night in record.nights.items():
                if night.staged and (self.path / _STAGING / night.staged).exists():
                    self._move_in(name, night, ())
            shutil.rmtree(self.path / _STAGING, ignore_errors=True)

    def retire(self, file: Path) -> Path:
        (folder := self.path / OUTDATED).mkdir(exist_ok=True)
        names = (folder / (f"{n}-{file.name}" if n > 1 else file.name) for n in count(1))
        return file.rename(next(name for name in names if not os.path.lexists(name)))

    def _move_in(self, name: str, night: NightRecord, earlier: Collection[str]) -> None:
        ours, moved = {*earlier, *self.marked(name)}, False
        for ending in _MARKS:
            file, new = self.file(name, ending), self._staged(night.staged, ending)
            is_new = bool(night.staged) and new.exists()
            if file.exists() and (is_new or (ending in ours and ending not in night.files)):
                moved = bool(self.retire(file))
            if is_new:
                new.rename(file)
        if moved:
            log.info(f"{name}: its earlier files are now in {self.path / OUTDATED}.")
        if night.staged:
            shutil.rmtree(self.path / _STAGING / night.staged, ignore_errors=True)

    def _staged(self, staged: str, ending: str) -> Path:
        return self.path / _STAGING / staged / f"night{ending}"

    def _is_our_table(self, name: str) -> bool:
        """A spreadsheet may have saved it with other separators."""
        return begins_with(self.file(name, TABLE), "p_REM") or len(self.marked(name)) > 1
