"""Read a hypnogram file of any supported kind, and write EDF+ hypnograms."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import edfio
from defusedxml import DefusedXmlException, ElementTree

from sleepnet.errors import SleepnetError
from sleepnet.files import atomic, require_file
from sleepnet.recordings import edf
from sleepnet.recordings.clock import Clock
from sleepnet.recordings.edf_header import looks_like_edf, read_header
from sleepnet.recordings.labels import parse_stage_codes
from sleepnet.recordings.scoring import EPOCH_LENGTHS, Entry, Scoring, to_scoring
from sleepnet.recordings.scoring_tables import read_table
from sleepnet.recordings.text import parse_number, read_text
from sleepnet.stages import UNSCORED

WRITER = "sleepnet-hypnogram"  # the equipment code of the files that we write
_EDF_NAMES = ("W", "N1", "N2", "N3", "R")


def read_scoring(
    path: Path, stage_codes: str | None = None, epoch_seconds: int | None = None
) -> Scoring:
    require_file(path)
    if epoch_seconds not in (None, *EPOCH_LENGTHS):
        raise SleepnetError(f"--epoch-seconds {epoch_seconds}: epochs last 30 or 20 s.")
    codes = parse_stage_codes(stage_codes) if stage_codes else None
    if looks_like_edf(path):
        return _read_edf(path, codes, epoch_seconds)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return _read_xml(text, path)
    return read_table(text, path, codes, epoch_seconds)


def annotation_entries(annotations: Sequence[edf.Annotation]) -> list[Entry]:
    return [Entry(a.text, f"at {a.onset:g} s", a.onset, a.duration) for a in annotations]


def _read_edf(path: Path, codes: Mapping[int, int] | None, epoch_seconds: int | None) -> Scoring:
    header = read_header(path)
    known = header.start and not header.start.is_placeholder
    origin = header.start.later(edf.first_onset(header)) if header.start and known else None
    entries = annotation_entries(edf.read_annotations(header))
    return to_scoring(entries, str(path), codes, epoch_seconds, among_events=True, origin=origin)


def _read_xml(text: str, path: Path) -> Scoring:
    """NSRR and Profusion files. Both count 0 to 5 as R&K does."""
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (ParseError, DefusedXmlException) as error:
        raise SleepnetError(f"{path}: broken XML ({error}). Export it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    length = parse_number(root.findtext(".//EpochLength") or "30")
    if length not in EPOCH_LENGTHS:
        raise SleepnetError(f"{path}: its epochs last {length} s. Export it with 30 s epochs.")
    entries = [
        Entry(stage.text or "", f"stage {number}")
        for number, stage in enumerate(root.iter("SleepStage"), 1)
    ] or [
        _nsrr_entry(event, f"event {number}", path)
        for number, event in enumerate(root.iter("ScoredEvent"), 1)
        if (event.findtext("EventType") or "").strip().lower().startswith("stages")
    ]
    timed = bool(entries) and entries[0].onset is not None
    return to_scoring(entries, str(path), parse_stage_codes("rk"), None if timed else int(length))


def _nsrr_entry(event: Element, place: str, path: Path) -> Entry:
    onset, duration = (parse_number(event.findtext(tag) or "") for tag in ("Start", "Duration"))
    if onset is None or duration is None or duration < 0:
        raise SleepnetError(f"{path}, {place}: has no Start or Duration. Export the file again.")
    return Entry((event.findtext("EventConcept") or "").rpartition("|")[2], place, onset, duration)


def write_edf_hypnogram(path: Path, scoring: Scoring, start: Clock | None) -> None:
    """Annotations only, with the recording's start time and nothing about the patient."""
    annotations, onset = [], scoring.offset or 0.0
    for stage, run in groupby(scoring.stages.tolist()):
        duration = len(list(run)) * scoring.epoch_seconds
        name = "?" if stage == UNSCORED else _EDF_NAMES[stage]
        annotations.append(edfio.EdfAnnotation(onset, duration, f"Sleep stage {name}"))
        onset += duration
    moment = (start or Clock(0.0)).on(dt.date(1985, 1, 1))
    has_date = start is not None and bool(start.dates) and 1985 <= moment.year <= 2084
    # pyedflib can neither mark a date as unknown nor keep a start to the microsecond.
    hypnogram = edfio.Edf(
        [],
        recording=edfio.Recording(
            startdate=moment.date() if has_date else None, equipment_code=WRITER
        ),
        starttime=moment.time(),
        annotations=annotations,
    )
    with atomic(path) as temporary:
        hypnogram.write(temporary)
