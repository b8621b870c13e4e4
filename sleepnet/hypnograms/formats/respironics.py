"""Philips Respironics RML. It lists changes of stage, by the user and by the program."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import Entry
from sleepnet.hypnograms.labels import is_stage_name
from sleepnet.hypnograms.series import Review, StageSeries
from sleepnet.signals.clock import DAY, Clock, parse_clock
from sleepnet.stages import EPOCH_SECONDS
from sleepnet.text import parse_number


def read(root: Element, document: Document) -> StageSeries | None:
    if root.find(".//StagingData") is None:
        return None
    stages = _stages(root, "UserStaging")
    if is_a_programs := not stages and (stages := _stages(root, "MachineStaging")):
        log.warning(f"{document.path}: holds only the program's own stages, and no person's.")
    onsets = [parse_number(stage.get("Start", "")) for stage in stages]
    if None in onsets:
        raise SleepnetError(f"{document.path}: a Stage has no Start. Export the file again.")
    origin, end = _sessions(root)
    marks = sorted(zip(np.array(onsets, float), (s.get("Type", "") for s in stages), strict=True))
    last = marks[-1][0] if marks else 0
    ends = [onset for onset, _ in marks[1:]] + [last + max(1, (end - last) // 30) * EPOCH_SECONDS]
    entries = [
        Entry(label, f"at {onset:g} s", onset, stop - onset)
        for (onset, label), stop in zip(marks, ends, strict=False)
    ]
    series = to_series(entries, document.source, None, origin=origin)
    return replace(
        series, review=Review.of_a_program(len(series.stages)) if is_a_programs else None
    )


def _stages(root: Element, whose: str) -> list[Element]:
    """Of several rule sets, the one that the program displays; none if nothing was scored."""
    shown = "".join(data.get("StagingDisplay", "") for data in root.iter("StagingData"))
    lists = [rules for staging in root.iter(whose) for rules in staging]
    lists.sort(key=lambda rules: not (shown and rules.tag.startswith(shown)))
    found = (list(rules.iter("Stage")) for rules in lists)
    return next((own for own in found if any(is_stage_name(s.get("Type", "")) for s in own)), [])


def _sessions(root: Element) -> tuple[Clock | None, float]:
    """When the first session began, and the seconds from then to the end of the last."""
    sessions = [
        (
            parse_clock(own.findtext("RecordingStart") or ""),
            parse_number(own.findtext("Duration") or ""),
        )
        for own in root.iter("Session")
    ]
    if not sessions:
        return None, 0.0
    first, (last, seconds) = sessions[0][0], sessions[-1]
    return first, ((last.seconds - first.seconds) % DAY if first and last else 0) + (seconds or 0)
