"""The folder of a study's results. It knows what each came from, and which files are its own."""

import csv
import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError, log
from sleepnet.files import begins_with, check_format, locked_output, sha256, write_json
from sleepnet.hypnograms.formats.edf_annotations import WRITER
from sleepnet.reports.tables import write_csv
from sleepnet.study.names import SUMMARY
from sleepnet.text import read_text

FORMAT_VERSION = 1
TABLE, ANNOTATIONS, REPORT, REVIEW = ".csv", "-hypnogram.edf", ".html", "-review.html"
SCORED, FAILED, WAITING, OUTDATED = "scored", "failed", "waiting", "outdated"
# By these a file is known as ours where no record says so.
_MARKS = {
    TABLE: "epoch,onset_s,stage,confidence",
    ANNOTATIONS: WRITER,
    REPORT: "<title>Sleep stages of ",
    REVIEW: "<title>Review of ",
}
_RECORD = ".sleepnet.json"

SummaryLine = dict[str, Any]  # of the summary


@dataclass(frozen=True)
class FileState:
    """Enough to tell whether a file has changed, without reading it unless it was touched."""

    path: str
    sha256: str = ""
    stamp: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, path: str) -> "FileState":
        stamp = _stamp(Path(path))  # first, so that a change during the reading shows later
        return cls(path, sha256(Path(path)), stamp)

    def found_at(self, path: str) -> "FileState | None":
        """The state of that file, if it has this content."""
        with suppress(OSError):
            if (stamp := _stamp(Path(path))) == self.stamp and path == self.path:
                return self
            if stamp[:1] == self.stamp[:1] and (now := FileState.of(path)).sha256 == self.sha256:
                return now
        return None


@dataclass(frozen=True)
class Record:
    """What a night's results came from.

    Attributes:
        inputs: the state of its hypnogram and of its events, where it has them.
        origin: the model, the settings and the version.
        files: the checksum of each result, by the ending of its name.
        is_final: whether `report` wrote them.
    """

    source: FileState
    line: SummaryLine
    inputs: list[FileState] = field(default_factory=list)
    origin: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, str] = field(default_factory=dict)
    is_final: bool = False


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


@dataclass(frozen=True)
class StudyFolder:
    path: Path

    @property
    def summary(self) -> Path:
        return self.path / f"{SUMMARY}.csv"

    def file(self, name: str, ending: str) -> Path:
        return self.path / f"{name}{ending}"

    def records(self) -> dict[str, Record]:
        """Those of nights whose results were all deleted are left out."""
        names = [own.name[1 : -len(_RECORD)] for own in self.path.glob(f".*{_RECORD}")]
        found = {name: self.record(name) for name in sorted(names) if name != SUMMARY}
        return {name: record for name, record in found.items() if record}

    def record(self, name: str) -> Record | None:
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            given = json.loads(self._note(name).read_bytes())
            check_format(given.pop("format_version"), FORMAT_VERSION, self._note(name))
            source, *inputs = (FileState(**own) for own in (given["source"], *given["inputs"]))
            files = {end: given["files"][end] for end in _MARKS if end in given["files"]}
            if not files or any(self.file(name, end).exists() for end in files):
                line = {"status": FAILED, **given["line"]}
                return Record(source, line, inputs, given["origin"], files, given["is_final"])
        return None

    def note(self, name: str, record: Record) -> None:
        write_json(self._note(name), {"format_version": FORMAT_VERSION, **asdict(record)})

    def is_whole(self, name: str, record: Record) -> bool:
        return all(self.file(name, ending).is_file() for ending in record.files)

    def require_ours(self, name: str, endings: Collection[str]) -> None:
        """A lab's own hypnogram often has the very name that ours would get."""
        record = self.record(name)
        for ending in endings:
            if (file := self.file(name, ending)).exists() and not self._is_ours(
                name, ending, record
            ):
                was_ours = record and ending in record.files
                cause = "was edited after sleepnet wrote it" if was_ours else "is not sleepnet's"
                raise SleepnetError(
                    f"{file}: exists and {cause}. Move it, or choose another --out."
                )

    def store(
        self, name: str, record: Record, writers: Mapping[str, Callable[[Path], None]]
    ) -> None:
        """A command that is killed in here leaves a record that says so."""
        with locked_output(self.path):
            self.require_ours(name, writers)
            before, kept = self.record(name), {}
            if before and record.is_final and before.source.sha256 == record.source.sha256:
                kept = {end: own for end, own in before.files.items() if end == REVIEW}
            is_same_kind = before and before.source.path and before.is_final == record.is_final
            self._clear(name, [e for e in _MARKS if e not in kept], keep_copies=not is_same_kind)
            self.note(name, Record(record.source, {"status": WAITING}))
            for ending, write in writers.items():
                write(self.file(name, ending))
            files = {ending: sha256(self.file(name, ending)) for ending in writers}
            # A report may take its stages from the very table that it replaces.
            written = {self.file(name, ending).resolve() for ending in writers}
            inputs = [
                FileState.of(own.path) if Path(own.path).resolve() in written else own
                for own in record.inputs
            ]
            self.note(name, replace(record, inputs=inputs, files=files | kept))

    def fail(self, name: str, source: str, line: SummaryLine) -> None:
        with locked_output(self.path):
            self._clear(name, _MARKS, keep_copies=True)
            self.note(name, Record(FileState(source), line))

    def has_foreign_summary(self) -> bool:
        return self.summary.exists() and not begins_with(self.summary, "night,status")

    def write_summary(self, rows: Sequence[SummaryLine]) -> None:
        with locked_output(self.path):
            with suppress(OSError, ValueError, TypeError, KeyError):
                if json.loads(self._note(SUMMARY).read_bytes())["sha256"] != sha256(self.summary):
                    log.warning(
                        f"{self.summary}: was edited. It is now {self._retire(self.summary)}."
                    )
            self._note(SUMMARY).unlink(missing_ok=True)
            write_csv(self.summary, rows)
            content = {"format_version": FORMAT_VERSION, "sha256": sha256(self.summary)}
            write_json(self._note(SUMMARY), content)

    def adopt_summary(self) -> None:
        """Where results have no records, their lines in the summary must not be lost."""
        if not self.summary.is_file() or self.has_foreign_summary() or self._note(SUMMARY).exists():
            return
        with suppress(csv.Error):
            for line in csv.DictReader(read_text(self.summary).splitlines(), restkey="more"):
                name = re.sub(r"^'(?=[=+@-])", "", line["night"])
                if Path(name).name != name or self._note(name).exists():
                    continue
                ours = [end for end in _MARKS if self._is_ours(name, end, None)]
                if line["status"] == SCORED and ours:
                    files = {end: sha256(self.file(name, end)) for end in ours}
                    self.note(name, Record(FileState(""), line, files=files))

    def _note(self, name: str) -> Path:
        return self.path / f".{name}{_RECORD}"

    def _is_ours(self, name: str, ending: str, record: Record | None) -> bool:
        if not (file := self.file(name, ending)).is_file():
            return False
        if record and ending in record.files:
            return sha256(file) == record.files[ending]
        # Beside a finished record that does not list it, the file was put there by a person.
        return begins_with(file, _MARKS[ending]) and not (
            record and record.line["status"] != WAITING
        )

    def _clear(self, name: str, endings: Collection[str], *, keep_copies: bool) -> None:
        record = self.record(name)
        for file in [self.file(name, e) for e in endings if self._is_ours(name, e, record)]:
            if keep_copies:
                log.info(f"{file} is no longer current. It is now {self._retire(file)}.")
            else:
                file.unlink()

    def _retire(self, file: Path) -> Path:
        (folder := self.path / OUTDATED).mkdir(exist_ok=True)
        names = (folder / (f"{n}-{file.name}" if n > 1 else file.name) for n in count(1))
        return file.rename(next(name for name in names if not name.exists()))
