"""Find the recordings in folders, and the hypnogram that goes with each."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.signals.edf_header import read_header
from sleepnet.signals.other_formats import refuse_other_recording

_RECORDINGS = (".edf", ".bdf", ".rec")
_HYPNOGRAMS = (
    ".txt",
    ".csv",
    ".tsv",
    ".xml",
    ".xlsx",
    ".rml",
    ".json",
    ".hyp",
    ".annot",
    ".eannot",
)


def _is_hypnogram(path: Path) -> bool:
    with suppress(SleepnetError):  # a damaged file is reported when it is scored
        if path.suffix.lower() in _RECORDINGS:
            return not read_header(path).signals
    return path.suffix.lower() in _HYPNOGRAMS


def _stems(name: str) -> set[str]:
    """Of the pages that a night of this name may get."""
    return {name.casefold(), f"{name.casefold()}-review"}


def find_recordings(paths: Sequence[Path], reserved: str) -> dict[str, Path]:
    """Each recording under a name of its own, even on a disk that ignores case."""
    found: dict[Path, Path] = {}
    for path in paths:
        listed = [path]
        if path.is_dir():
            listed = [
                file
                for file in sorted(path.iterdir())
                if file.suffix.lower() in _RECORDINGS
                and file.name[0] != "."
                and not _is_hypnogram(file)
            ]
            if not listed:
                for file in filter(Path.is_file, sorted(path.iterdir())):
                    refuse_other_recording(file)
                raise SleepnetError(
                    f"{path}: holds no {', '.join(_RECORDINGS)} recording. Check the path."
                )
        found |= {file.resolve(): file for file in listed}
    named, taken = {}, {reserved}
    for path in found.values():
        names = (path.stem if number == 1 else f"{path.stem}-{number}" for number in count(1))
        name = next(name for name in names if taken.isdisjoint(_stems(name)))
        taken |= _stems(name)
        named[name] = path
    return named


def find_reference(given: Path, recording: Path) -> Path:
    """`given` itself, or the one hypnogram in that folder that is named after the recording."""
    if not given.is_dir():
        return given
    stems = [recording.stem.casefold() + end for end in ("", "-hypnogram", "-nsrr", "-profusion")]
    found = [f for f in sorted(given.iterdir()) if f.stem.casefold() in stems and _is_hypnogram(f)]
    if len(found) != 1:
        raise SleepnetError(
            f"{given}: holds {len(found)} hypnograms named like {recording.name}. Keep exactly "
            "one, "
            f"such as {recording.stem}.txt."
        )
    return found[0]
