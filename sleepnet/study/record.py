"""The one record of a study's folder: what each night is, and what each of its files came from.

It is a hidden file of JSON lines. A change is one more line, so that its cost does not grow with
the study, and a command that is killed loses at most the line that it was writing.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.files import cache_folder, check_format, fingerprint, write_text

FORMAT_VERSION = 2
RECORD_FILE = ".sleepnet-study.jsonl"
SCORED, FAILED, WAITING, OUTDATED, MISSING = "scored", "failed", "waiting", "outdated", "missing"
_ELSEWHERE = "elsewhere:"

SummaryLine = dict[str, Any]


@dataclass(frozen=True)
class NightRecord:
    """A place is what `StudyRecord.place_of` gives.

    Attributes:
        identity, content, start: the checksums of `Identity`.
        known_as: the checksums that its whole file has had.
        places: those of its recording's files. `listed_by` is that of its tree or its table.
        is_left_out: whether that tree or table no longer has it.
        about: its source, its subject and its table's own columns.
        settings: what was set for it. `from_table` names those that a table gave.
        inputs: the place and the checksum of each hypnogram and events file that was read.
        origin: all else that has shaped its results.
        files: the checksum, size and time of each result, by the ending of its name.
        is_final: whether `report` wrote them. `saved_at` is that of the review that it used.
        staged: the folder in which they were made. While it exists, some may still lie there.
    """

    identity: str = ""
    content: str = ""
    start: str = ""
    known_as: list[str] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    listed_by: str = ""
    is_left_out: bool = False
    about: SummaryLine = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    from_table: list[str] = field(default_factory=list)
    inputs: list[list[str]] = field(default_factory=list)
    origin: dict[str, Any] = field(default_factory=dict)
    line: SummaryLine = field(default_factory=dict)
    files: dict[str, list[Any]] = field(default_factory=dict)
    is_final: bool = False
    saved_at: int | None = None
    staged: str = ""

    @property
    def is_from_review(self) -> bool:
        return bool(self.line.get("confirmed_epochs") or self.line.get("corrected_epochs"))


class StudyRecord:
    """Only the command that holds the folder's lock may change it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._root = folder, os.path.realpath(folder)
        self.nights: dict[str, NightRecord] = {}
        self.summary = ""  # the checksum of the last summary that was written
        self.is_damaged, self._changes, self._file = False, 0, folder / RECORD_FILE
        self.exists = self._file.is_file()
        lines = self._file.read_bytes().splitlines() if self.exists else []
        for number, text in enumerate(lines):
            try:
                self._take(json.loads(text))
            except (ValueError, TypeError, KeyError, AttributeError):
                self.is_damaged |= number < len(lines) - 1  # the last is torn by a kill

    def put(self, name: str, night: NightRecord | None) -> None:
        if night != self.nights.get(name):
            self._append({"night": name, "record": night and vars(night)})

    def put_many(self, nights: Mapping[str, NightRecord]) -> None:
        if any(night != self.nights.get(name) for name, night in nights.items()):
            self.nights |= nights
            self.rewrite()

    def note_summary(self, checksum: str) -> None:
        if checksum != self.summary:
            self._append({"summary": checksum})

    def rewrite(self) -> None:
        lines: list[Any] = [{"format_version": FORMAT_VERSION}, {"summary": self.summary}]
        lines += [{"night": name, "record": vars(own)} for name, own in sorted(self.nights.items())]
        write_text(self._file, "".join(f"{json.dumps(line)}\n" for line in lines))
        self.exists, self._changes = True, 1

    def close(self) -> None:
        if self._changes > 1:
            self.rewrite()

    def place_of(self, path: Path | str) -> str:
        """From this folder, so that it holds no absolute path. A link keeps its own name.

        Where the way would lead through the disk's root, the user's cache keeps the folder.
        """
        folder, name = os.path.split(os.path.abspath(path))
        folder = os.path.realpath(folder)
        if Path(folder).parts[:2] == Path(self._root).parts[:2]:
            return Path(os.path.relpath(folder, self._root), name).as_posix()
        if not (note := cache_folder() / "places" / fingerprint(folder)).exists():
            with suppress(SleepnetError):  # the cache may be read-only
                write_text(note, json.dumps(folder))
        return f"{_ELSEWHERE}{note.name}/{name}"

    def path_of(self, place: str) -> Path:
        if place.startswith(_ELSEWHERE):
            key, _, name = place.removeprefix(_ELSEWHERE).partition("/")
            with suppress(OSError, ValueError):
                return Path(json.loads((cache_folder() / "places" / key).read_text()), name)
        return Path(os.path.normpath(os.path.join(self._root, place)))

    def has_file_at(self, place: str) -> bool:
        return os.path.exists(self.path_of(place))

    def _take(self, line: Mapping[str, Any]) -> None:
        if "format_version" in line:
            check_format(line["format_version"], FORMAT_VERSION, self._file)
        elif "summary" in line:
            self.summary = str(line["summary"])
        elif line["record"] is None:
            self.nights.pop(line["night"], None)
        else:
            night, blank = NightRecord(**line["record"]), vars(NightRecord())
            kinds = {key: type(value) for key, value in blank.items() if value is not None}
            is_sound = all(isinstance(getattr(night, key), kind) for key, kind in kinds.items())
            if not is_sound or any(Path(own).name != own for own in (line["night"], night.staged)):
                raise ValueError("damaged")
            self.nights[line["night"]] = night

    def _append(self, line: Mapping[str, Any]) -> None:
        if not self._changes:
            self.rewrite()  # which also drops a torn line
        self._take(json.loads(text := json.dumps(line)))
        try:
            with self._file.open("a", encoding="ascii") as file:
                file.write(f"{text}\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise SleepnetError(
                f"{self.folder}: cannot write ({error.strerror}). Free some space, then run the "
                "same command again."
            ) from error
        self._changes += 1
