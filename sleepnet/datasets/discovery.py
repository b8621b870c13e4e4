"""Find a study's nights in files, folders, trees and tables, and the hypnogram of each."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sleepnet.datasets.bids import with_sidecars
from sleepnet.datasets.night_table import NightFiles, NoHeaderError, read_nights
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.signals.bids import recording_name
from sleepnet.signals.edf_header import read_header
from sleepnet.signals.other_formats import refuse_other_recording
from sleepnet.text import counted

_RECORDINGS = (".edf", ".bdf", ".rec")
_UNREAD = (".vhdr", ".set", ".fif", ".gdf", ".cnt", ".nwb")
_NAMED = 10
HYPNOGRAM_ENDINGS = ("", "-hypnogram", "-nsrr", "-profusion")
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
    return list(map(with_sidecars, found.values()))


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
    files = sorted(root.iterdir())
    if any(map(_is_recording, files)):
        if deeper := next(filter(_is_recording, root.glob("*/*")), None):
            log.warning(
                f"{root}: holds recordings itself, so those in its folders, such as {deeper}, are "
                "left out. To score them, name those folders too."
            )
    else:
        files = list(walk(root))
    if not (readable := list(filter(_is_recording, files))):
        for file in filter(Path.is_file, files):
            refuse_other_recording(file)
        raise SleepnetError(f"{root}: holds no {', '.join(_RECORDINGS)} recording. Check the path.")
    converted = {file.with_suffix("") for file in readable}
    others = [
        f for f in files if f.suffix.lower() in _UNREAD and f.with_suffix("") not in converted
    ]
    # A BIDS name proves a night, which then fails with the way to convert it.
    nights = sorted([*readable, *filter(recording_name, others)])
    if others := [file for file in others if not recording_name(file)]:
        names = ", ".join(str(file.relative_to(root)) for file in others[:_NAMED])
        log.warning(
            f"{root}: sleepnet does not read the format of {counted(len(others), 'file')}. "
            f"Left out: {names}."
        )
    return [NightFiles(file, file.relative_to(root).parent.parts, root=root) for file in nights]


def walk(root: Path) -> Iterator[Path]:
    seen = set()

    def warn(error: OSError) -> None:
        log.warning(f"{error.filename}: cannot read ({error.strerror}), so it is left out.")

    for folder, below, files in os.walk(root, onerror=warn, followlinks=True):
        is_new = (real := os.path.realpath(folder)) not in seen  # a link may lead in a circle
        seen.add(real)
        is_bids = any(n == "rawbids" or n.startswith("sub-") for n in below)
        left_out = ("derivatives", *(("sourcedata", "code", "stimuli") if is_bids else ()))
        below[:] = sorted(n for n in below if is_new and n not in left_out and n[0] != ".")
        yield from (Path(folder, name) for name in sorted(files) if is_new)


def _is_recording(path: Path) -> bool:
    return path.suffix.lower() in _RECORDINGS and path.name[0] != "." and not is_hypnogram(path)


def is_hypnogram(path: Path) -> bool:
    with suppress(SleepnetError):  # a damaged file is reported when it is scored
        if path.suffix.lower() in _RECORDINGS:
            with silenced(log):
                return not read_header(path).signals
    return path.suffix.lower() in _HYPNOGRAMS
