"""Hypnograms in the XML of the NSRR and of Profusion."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.entries import Entry, to_series
from sleepnet.hypnograms.labels import parse_stage_codes
from sleepnet.hypnograms.series import EPOCH_LENGTHS, StageSeries
from sleepnet.text import parse_number


def read_xml(text: str, path: Path) -> StageSeries:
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
    return to_series(entries, str(path), parse_stage_codes("rk"), None if timed else int(length))


def _nsrr_entry(event: Element, place: str, path: Path) -> Entry:
    onset, duration = (parse_number(event.findtext(tag) or "") for tag in ("Start", "Duration"))
    if onset is None or duration is None or duration < 0:
        raise SleepnetError(f"{path}, {place}: has no Start or Duration. Export the file again.")
    return Entry((event.findtext("EventConcept") or "").rpartition("|")[2], place, onset, duration)
