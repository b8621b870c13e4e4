"""Notes such as "Lights off" among a recording's annotations or a hypnogram's lines."""

import re
from collections.abc import Iterable
from functools import lru_cache

from sleepnet.hypnograms.series import Marks
from sleepnet.signals.recording import Recording
from sleepnet.text import plain

_SECONDS_BETWEEN_PERIODS = 3600
_SHORTEST_PERIOD = 300  # seconds; a shorter darkness belongs to the calibration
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
    """From labels and their times. A brief light during the night does not end a period."""
    marks = {(time, dark) for label, time in notes if (dark := lights_go_off(label)) is not None}
    periods: list[tuple[float | None, float | None]] = []
    for time, goes_off in sorted(marks):
        off, on = periods[-1] if periods else (None, None)
        if not goes_off:
            periods[-1:] = [(off, time if on is None and time > 0 else on)]
        elif off is not None and on is not None and time - on >= _SECONDS_BETWEEN_PERIODS:
            periods.append((time, None))
        else:
            periods[-1:] = [(time if off is None else off, None)]
    lasting = [(a, b) for a, b in periods if a is None or b is None or b - a >= _SHORTEST_PERIOD]
    return tuple(own for own in lasting or periods if own != (None, None))


def lights_of(recording: Recording) -> Marks:
    return marked_lights((note.text, note.onset) for note in recording.notes())


def shifted(marks: Marks, seconds: float) -> Marks:
    def moved(mark: float | None) -> float | None:
        return None if mark is None else mark + seconds

    return tuple((moved(off), moved(on)) for off, on in marks)
