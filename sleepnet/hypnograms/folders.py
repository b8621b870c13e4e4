"""The hypnograms in a folder, by the night that each file's name gives."""

import re
from collections import defaultdict
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.labels import is_stage_name
from sleepnet.signals import edf
from sleepnet.signals.edf_header import looks_like_edf, read_header

_NO_STAGES = {".html", ".png", ".jpg", ".pdf", ".md", ".zip", ".docx"}
_ENDING = re.compile(r"[-_ .](hypnogram|stages|review|reviewed|scoring)$")


def hypnograms_in(folder: Path) -> dict[str, Path]:
    """`score` and `report` write two for a night, of which the CSV knows what was reviewed."""
    found: dict[str, list[Path]] = defaultdict(list)
    for path in sorted(filter(_may_hold_stages, folder.iterdir())):
        found[_ENDING.sub("", path.stem.casefold())].append(path)
    for paths in found.values():
        twins = [
            own.with_name(f"{own.stem}-hypnogram.edf") for own in paths if own.suffix == ".csv"
        ]
        paths[:] = [own for own in paths if own not in twins]
        if len(paths) > 1:
            raise SleepnetError(
                f"{folder}: {paths[0].name} and {paths[1].name} are named after the same night. "
                "Keep one hypnogram for each night in this folder."
            )
    return {night: paths[0] for night, paths in found.items()}


def _may_hold_stages(path: Path) -> bool:
    is_other = (
        path.name[0] in ".~" or path.name == "summary.csv" or path.suffix.lower() in _NO_STAGES
    )
    if is_other or not path.is_file():
        return False
    if not (looks_like_edf(path) and (header := read_header(path)).signals):
        return True
    return any(is_stage_name(event.text) for event in edf.read_annotations(header))
