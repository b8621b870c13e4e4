"""A BIDS dataset, or a tree of recordings with their hypnograms, as the rows of a cohort."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from sleepnet.datasets.bids import file_of_stages
from sleepnet.datasets.discovery import HYPNOGRAM_ENDINGS, find_nights, is_hypnogram
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.hypnograms.labels import is_stage_name
from sleepnet.signals.recording import open_recording

# A folder of such a name holds a visit or a group, and not all the nights of one person.
_NO_SUBJECT = re.compile(
    r"(?i)night|nacht|nuit|visit|ses|day|week|month|base|follow|site|group|arm|wave|control"
    r"|patients|(?<![a-z])(pre|post|run)(?![a-z])|\d[_ .-][a-z]?\d\d?$"
)
_NAMES_A_HYPNOGRAM = re.compile(r"(?i)hypno|stag|scor")
_NAMED = 10


def tree_rows(root: Path) -> list[NightFiles]:
    """A row has no subject where the tree does not show it."""
    nights, rows, lacking, problems = find_nights([root]), [], [], []
    listings = {folder: sorted(folder.iterdir()) for folder in {own.path.parent for own in nights}}
    counts = Counter(own.path.parent for own in nights)
    for night in nights:
        folder = night.path.parent
        try:
            found = file_of_stages(night) or _beside(night, listings[folder], counts[folder] == 1)
        except SleepnetError as error:
            problems.append(f"  {error}")
            continue
        if found:
            rows.append(replace(night, hypnogram=found, subject=night.subject or _subject(night)))
        else:
            lacking.append(str(night.path.relative_to(root)))
    if problems:
        raise SleepnetError("\n".join([f"{root}: some files cannot be used.", *problems]))
    if not rows:
        raise SleepnetError(
            f"{root}: none of its recordings has a hypnogram beside it. Name each like its "
            "recording, or list both in a cohort's table."
        )
    if lacking:
        log.warning(
            f"{root}: {len(lacking)} of its recordings have no hypnogram, and are left out: "
            f"{', '.join(lacking[:_NAMED])}."
        )
    if all(row.subject for row in rows):
        subjects = sorted({row.subject for row in rows})
        log.info(f"{root}: has {len(subjects)} subjects, such as {', '.join(subjects[:3])}.")
    return rows


def _beside(night: NightFiles, files: list[Path], is_alone: bool) -> Path | None:
    stems = {f"{night.path.stem}{end}".casefold() for end in HYPNOGRAM_ENDINGS}
    found = [file for file in files if file.stem.casefold() in stems and file.suffix != ".json"]
    found = list(filter(is_hypnogram, found))
    if not found and is_alone:
        found = [f for f in files if _NAMES_A_HYPNOGRAM.search(f.stem) and is_hypnogram(f)]
    if len(found) > 1:
        raise SleepnetError(
            f"{night.path}: {' and '.join(file.name for file in found)} may each be its hypnogram. "
            "Keep one, or list the nights in a cohort's table."
        )
    if found:
        return found[0]
    with silenced(log):
        notes = open_recording(night.path).notes()  # a file that cannot be read is named
    return night.path if any(is_stage_name(note.text) for note in notes) else None


def _subject(night: NightFiles) -> str:
    """The first folder, if it can be one person's."""
    first = next(iter(night.named_folders), "")
    return "" if _NO_SUBJECT.search(first) else first
