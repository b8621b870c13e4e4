"""The XML of the NSRR and of Profusion. Both count the stages 0 to 5, as R&K does."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import Entry
from sleepnet.hypnograms.labels import parse_stage_codes
from sleepnet.hypnograms.marks import lights_go_off, marked_lights
from sleepnet.hypnograms.series import EPOCH_LENGTHS, StageSeries
from sleepnet.text import parse_number


def read_profusion(root: Element, document: Document) -> StageSeries | None:
    stages = enumerate(root.iter("SleepStage"), 1)
    if not (entries := [Entry(stage.text or "", f"stage {number}") for number, stage in stages]):
        return None
    length = parse_number(root.findtext(".//EpochLength") or "30")
    if length not in EPOCH_LENGTHS:
        raise SleepnetError(f"{document.path}: its epochs last {length} s. Export 30 s epochs.")
    options = replace(document.options, epoch_seconds=int(length), line_seconds=None)
    series = to_series(entries, document.source, parse_stage_codes("rk"), options)
    return replace(series, lights=marked_lights(_lights(root)))


def read_nsrr(root: Element, document: Document) -> StageSeries | None:
    entries = [
        _entry(event, f"event {number}", document.source)
        for number, event in enumerate(root.iter("ScoredEvent"), 1)
        if (event.findtext("EventType") or "").strip().lower().startswith("stages")
    ]
    if not entries:
        return None
    notes = [Entry(label, "", onset) for label, onset in _lights(root)]
    return to_series(entries + notes, document.source, parse_stage_codes("rk"))


def _lights(root: Element) -> list[tuple[str, float]]:
    events = (
        (event.findtext("EventConcept") or event.findtext("Name") or "", event.findtext("Start"))
        for event in root.iter("ScoredEvent")
    )
    return [
        (label, onset)
        for label, start in events
        if lights_go_off(label) is not None and (onset := parse_number(start or "")) is not None
    ]


def _entry(event: Element, place: str, source: str) -> Entry:
    onset, duration = (parse_number(event.findtext(tag) or "") for tag in ("Start", "Duration"))
    if onset is None or duration is None or duration < 0:
        raise SleepnetError(f"{source}, {place}: has no Start or Duration. Export the file again.")
    return Entry((event.findtext("EventConcept") or "").rpartition("|")[2], place, onset, duration)
