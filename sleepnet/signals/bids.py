"""The names and the sidecar files of a BIDS dataset, as its specification defines them."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from sleepnet.errors import SleepnetError
from sleepnet.signals.edf_header import Channel
from sleepnet.text import plain, read_text, split_rows

_NAME = re.compile(r"((?:[a-z]+-[^_]+_)*)([a-zA-Z]+)")
_RECORDINGS = ("eeg", "ieeg", "psg")


class BidsName(NamedTuple):
    """Its entities are pairs such as ("sub", "01")."""

    entities: frozenset[tuple[str, str]]
    suffix: str

    def label(self, key: str) -> str:
        """Such as sub-01, or "" if the name lacks that entity."""
        return next((f"{key}-{value}" for own, value in self.entities if own == key), "")

    @property
    def is_recording(self) -> bool:
        return self.suffix in _RECORDINGS and bool(self.label("sub"))


def bids_name(stem: str) -> BidsName | None:
    if not (found := _NAME.fullmatch(stem)):
        return None
    pairs = (part.partition("-")[::2] for part in found[1].split("_")[:-1])
    return BidsName(frozenset(pairs), found[2])


def recording_name(path: Path) -> BidsName | None:
    name = bids_name(path.stem)
    return name if name and name.is_recording else None


def named_files(folder: Path) -> list[tuple[Path, BidsName]]:
    """A folder is listed once for as long as nothing is added to it."""
    try:
        listed = _listing(os.path.abspath(folder), folder.stat().st_mtime_ns)
    except OSError:
        return []
    return [(folder / file, name) for file, name in listed]


@lru_cache(maxsize=64)
def _listing(folder: str, changed: int) -> list[tuple[str, BidsName]]:
    names = ((file, bids_name(file.rpartition(".")[0])) for file in sorted(os.listdir(folder)))
    return [(file, name) for file, name in names if name]


def sidecar(recording: Path, suffix: str) -> Path | None:
    """The table that applies to a recording. It may have fewer entities, or lie in a folder above.

    The nearest wins, and of those the one with the most entities.
    """
    if not (own := recording_name(recording)):
        return None
    folders = Path(os.path.abspath(recording)).parents
    depth = next((n + 1 for n, folder in enumerate(folders) if folder.name == own.label("sub")), 0)
    for folder in (recording.parent, *folders[1 : depth + 1]):
        fitting = [
            (len(name.entities), file)
            for file, name in named_files(folder)
            if name.suffix == suffix and file.suffix == ".tsv" and name.entities <= own.entities
        ]
        if best := [file for count, file in fitting if count == max(fitting)[0]]:
            if len(best) > 1:
                raise SleepnetError(
                    f"{best[0]} and {best[1].name}: both apply to {recording.name}. Keep one."
                )
            return best[0]
    return None


def described_channels(recording: Path, channels: Sequence[Channel]) -> list[Channel]:
    """With the type and the status that its `_channels.tsv` gives each."""
    if not (path := sidecar(recording, "channels")):
        return list(channels)
    text = read_text(path)
    for delimiter in ("\t", None):
        rows = split_rows(text, path, delimiter)
        headings = [list(map(plain, row.cells)) for row in rows]
        if header := next((own for own in headings if "name" in own and own[1:]), None):
            break
    else:
        raise SleepnetError(f"{path}: has no columns name and type. Add that header.")
    name, kind, status = (
        header.index(c) if c in header else None for c in ("name", "type", "status")
    )
    described = {}
    for row in rows[headings.index(header) + 1 :]:
        state = plain(row.cell(status))
        if state not in ("good", "bad", "n/a", "", "status"):
            raise SleepnetError(
                f"{path}, line {row.line}: a status is good, bad or n/a, not {state[:40]!r}."
            )
        described[_key(row.cell(name))] = row, plain(row.cell(kind)), state == "bad"
    found = []
    for channel in channels:
        _, own, is_bad = next(
            (described[key] for key in _keys_of(channel) if key in described), (None, "", False)
        )
        found.append(replace(channel, kind=own, is_bad=is_bad))
    known = {key for own in channels for key in _keys_of(own)}
    for key, (row, _, is_bad) in described.items():
        if (
            is_bad
            and key not in known
            and path.stem.rpartition("_")[0] == recording.stem.rpartition("_")[0]
        ):
            raise SleepnetError(
                f"{path}, line {row.line}: marks {row.cell(name)[:40]!r} as bad, and "
                f"{recording.name} has no such channel. Correct the name, or remove the line."
            )
    return found


def _keys_of(channel: Channel) -> tuple[str, str]:
    """MNE, which writes most of these tables, takes a prefix such as EEG out of a label."""
    return _key(channel.label), _key(channel.label.partition(" ")[2])


def _key(label: str) -> str:
    return plain(label)[:16].strip()  # as much as an EDF header holds
