"""Notes such as "Lights off" among a recording's annotations or a hypnogram's lines."""

import re
from collections.abc import Iterable
from functools import lru_cache

from sleepnet.hypnograms.series import Marks
from sleepnet.signals.recording import Recording
from sleepnet.text import plain

_LIGHTS = re.compile(
    r"\W*(?:(?:lights?|l)[ -]?(?:(?P<off>off|out)|on)|licht (?:(?P<aus>aus|uit)|an|ein|aan)"
    r"|lumieres? (?:(?P<eteinte>eteinte)|allumee)s?)\s*(?:$|[@|(:-])"
)


@lru_cache(maxsize=4096)
def lights_go_off(label: str) -> bool | None:
    """True for lights off, False for lights on, and None for any other label."""
    found = _LIGHTS.match(plain(label[:80]))
    return any(found.groups()) if found else None


def mentions_lights(text: str) -> bool:
    """A quick look, which spares a long file the search of each cell."""
    lower = text.lower()
    return any(word in lower for word in ("light", "licht", "lumi", "l o", "l-o", "l_o"))


def marked_lights(notes: Iterable[tuple[str, float]]) -> Marks:
    """From labels and their times. Light during the night does not end the time in bed."""
    marks = [(time, off) for label, time in notes if (off := lights_go_off(label)) is not None]
    offs = [time for time, off in marks if off]
    ons = [time for time, off in marks if not off and time > max(offs, default=0)]
    return min(offs, default=None), min(ons, default=None)


def lights_of(recording: Recording) -> Marks:
    return marked_lights((note.text, note.onset) for note in recording.notes())


def shifted(marks: Marks, seconds: float) -> Marks:
    off, on = (None if mark is None else mark + seconds for mark in marks)
    return off, on
