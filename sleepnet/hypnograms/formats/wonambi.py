"""Wonambi's XML, with the epochs of one or more raters."""

from xml.etree.ElementTree import Element

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import Entry
from sleepnet.hypnograms.labels import is_stage_name
from sleepnet.hypnograms.options import pick
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.clock import parse_clock
from sleepnet.text import parse_number


def read(root: Element, document: Document) -> StageSeries | None:
    if root.tag != "annotations" or root.find("rater") is None:
        return None
    raters = root.findall("rater")
    working = [own for own in raters if any(is_stage_name(s.text or "") for s in own.iter("stage"))]
    raters = working or raters[:1]
    names = [rater.get("name", "") for rater in raters]
    rater = raters[pick(document.options.rater, names, document.path, "raters", "--rater")]
    entries = []
    for number, epoch in enumerate(rater.iter("epoch"), 1):
        start, end = (parse_number(epoch.findtext(f"epoch_{s}") or "") for s in ("start", "end"))
        if start is None or end is None or end <= start:
            raise SleepnetError(f"{document.path}, epoch {number}: has no times. Export it again.")
        entries.append(Entry(epoch.findtext("stage") or "", f"epoch {number}", start, end - start))
    origin = parse_clock(root.findtext("dataset/start_time") or "")
    return to_series(entries, document.source, None, origin=origin)
