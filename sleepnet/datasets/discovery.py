"""Find a study's nights in files, folders, trees and tables, and the hypnogram of each."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sleepnet.datasets.night_table import BIDS_NAME, NightFiles, NoHeaderError, read_nights
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.signals.edf_header import read_header
from sleepnet.signals.other_formats import refuse_other_recording

_RECORDINGS = (".edf", ".bdf", ".rec")
_TABLES = (".csv", ".tsv", ".xlsx")
_HYPNOGRAMS = (*_TABLES, ".txt", ".xml", ".rml", ".json", ".hyp", ".annot", ".eannot", ".vis")


def find_nights(paths: Sequence[Path]) -> list[NightFiles]:
    found: dict[object, NightFiles] = {}
    for path in paths:
        nights = _in_folder(path) if path.is_dir() else _in_table(path, is_alone=len(paths) == 1)
        for night in nights or [NightFiles(path)]:
            first = found.setdefault(night.source, night)
            if first is not night and night.cells:
                raise SleepnetError(f"{night.place}: lists {night.path} again. Remove one.")
    return list(found.values())


def _in_table(path: Path, *, is_alone: bool) -> list[NightFiles]:
    if path.suffix.lower() not in _TABLES:
        return []
    try:
        return read_nights(path, ["recording"])
    except NoHeaderError:
        if is_alone:
            raise
        return []  # it is reported as a night that fails


def _in_folder(root: Path) -> list[NightFiles]:
    if own := list(filter(_is_recording, sorted(root.iterdir()))):
        if deeper := next(filter(_is_recording, root.glob("*/*")), None):
            log.warning(
                f"{root}: holds recordings itself, so those in its folders, such as {deeper}, are "
                "left out. To score them, name those folders too."
            )
        return [NightFiles(file, root=root) for file in own]
    if nights := [_in_tree(root, file) for file in walk(root) if _is_recording(file)]:
        return nights
    for file in filter(Path.is_file, walk(root)):
        refuse_other_recording(file)
    raise SleepnetError(f"{root}: holds no {', '.join(_RECORDINGS)} recording. Check the path.")


def walk(root: Path) -> Iterator[Path]:
    is_bids, seen = any(root.glob("sub-*")), set()
    left_out = ("derivatives", *(("sourcedata", "code", "stimuli") if is_bids else ()))

    def warn(error: OSError) -> None:
        log.warning(f"{error.filename}: cannot read ({error.strerror}), so it is left out.")

    for folder, below, files in os.walk(root, onerror=warn, followlinks=True):
        is_new = (real := os.path.realpath(folder)) not in seen  # a link may lead in a circle
        seen.add(real)
        below[:] = sorted(n for n in below if is_new and n not in left_out and n[0] != ".")
        yield from (Path(folder, name) for name in sorted(files) if is_new)


def _in_tree(root: Path, file: Path) -> NightFiles:
    folders = file.relative_to(root).parent.parts
    if not (bids := BIDS_NAME.fullmatch(file.stem)):
        return NightFiles(file, folders, root=root)
    events = file.with_name(f"{file.stem.rpartition('_')[0]}_events.tsv")
    night = NightFiles(file, folders, events=events if events.exists() else None, subject=bids[1])
    session = re.search(r"_(ses-[^_]+)", file.stem)
    return replace(night, root=root, columns={"session": session[1]} if session else {})


def _is_recording(path: Path) -> bool:
    return path.suffix.lower() in _RECORDINGS and path.name[0] != "." and not is_hypnogram(path)


def is_hypnogram(path: Path) -> bool:
    with suppress(SleepnetError):  # a damaged file is reported when it is scored
        if path.suffix.lower() in _RECORDINGS:
            with silenced(log):
                return not read_header(path).signals
    return path.suffix.lower() in _HYPNOGRAMS
