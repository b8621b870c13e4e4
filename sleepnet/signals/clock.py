"""Wall-clock times, as far as a file knows them."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

DAY = 86_400

_TIME = re.compile(
    r"(?<![\d:.])(\d{1,2})(?::(\d{2})(?::(\d{2}(?:[.,]\d+)?))?|\.(\d{2})\.(\d{2}))"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:(z|utc|gmt)|(?:utc|gmt)?([+-]\d{2})(?::?(\d{2}))?)?$",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})")


@dataclass(frozen=True, slots=True)
class Clock:
    """A time of day in seconds, with each date that its text can mean (01/02 has two).

    `zone` has the seconds by which it is ahead of UTC, if its text says.
    """

    seconds: float
    dates: tuple[dt.date, ...] = ()
    zone: int | None = None

    @property
    def is_placeholder(self) -> bool:
        """Anonymisers write midnight on no date."""
        return self.seconds == 0 and not self.dates

    def later(self, seconds: float) -> "Clock":
        days, rest = divmod(self.seconds + seconds, DAY)
        return Clock(rest, tuple(date + dt.timedelta(days=days) for date in self.dates), self.zone)

    def on(self, default_date: dt.date) -> dt.datetime:
        midnight = dt.datetime.combine(self.dates[0] if self.dates else default_date, dt.time())
        return midnight + dt.timedelta(seconds=self.seconds)

    @classmethod
    def of(cls, moment: dt.datetime) -> "Clock":
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        return cls((moment - midnight).total_seconds(), (moment.date(),))


def time_of_day(seconds: float) -> str:
    whole = int(seconds)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


def known(clock: Clock | None) -> Clock | None:
    return None if clock is None or clock.is_placeholder else clock


def parse_clock(text: str) -> Clock | None:
    """Read `22:30`, `10:30:00 PM`, `15/01/2016 22:30:00` or `2016-01-15T22:30:00`."""
    text = text.strip()
    found = _TIME.search(text[-48:])
    if not found:
        return None
    hour, minute = int(found[1]), int(found[2] or found[4])
    second = float((found[3] or found[5] or "0").replace(",", "."))
    if found[6]:
        hour = hour % 12 + 12 * (found[6].lower() == "p")
    if minute > 59 or second >= 60:
        return None
    dates, zone = _dates(text[: -len(found[0])]), 0 if found[7] else None
    if found[8] and abs(int(found[8])) <= 14:
        zone = 3600 * int(found[8]) + 60 * int(f"{found[8][0]}{found[9] or 0}")
    return Clock(3600 * hour + 60 * minute + second, dates, zone if dates else None)


@lru_cache(maxsize=64)
def _dates(text: str) -> tuple[dt.date, ...]:
    found = _DATE.search(text)
    if not found:
        return ()
    first, second, third = map(int, found.groups())
    year = third if third > 99 else full_year(third)
    readings = (
        [(first, second, third)] if first > 99 else [(year, second, first), (year, first, second)]
    )
    dates = []
    for reading in readings:
        with suppress(ValueError):
            if 1900 < reading[0] < 2200:
                dates.append(dt.date(*reading))
    return tuple(dict.fromkeys(dates))


def full_year(two_digits: int) -> int:
    """EDF's rule: 85 to 99 lie in the last century."""
    return two_digits + (1900 if two_digits >= 85 else 2000)
