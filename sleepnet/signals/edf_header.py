"""Check and repair an EDF or BDF header before anything is allocated on its word."""

import datetime as dt
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from sleepnet.errors import SleepnetError, log
from sleepnet.files import require_file
from sleepnet.signals.clock import Clock, full_year
from sleepnet.signals.other_formats import refuse_other_recording
from sleepnet.stages import MAX_DAYS, MAX_SECONDS
from sleepnet.text import decoded_label

SIMULATOR = "sleepnet-simulator"  # the equipment code of simulated recordings
MAX_SIGNALS = 2048
MAX_RECORD_BYTES = 2**30

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_RANGE_FIELDS = ("physical minimum", "physical maximum", "digital minimum", "digital maximum")


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    rate: Fraction
    index: int = 0
    record_bytes: tuple[int, int] = (0, 0)
    ranges: tuple[float, ...] = ()  # physical minimum and maximum, then digital; () if unusable
    is_bad: bool = False  # as its owner has marked it
    kind: str = ""  # its type in a BIDS dataset, in lower case

    @property
    def is_annotation(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    path: Path
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    records: int
    record_seconds: Fraction
    discontinuous: bool
    start: Clock | None
    channels: tuple[Channel, ...]
    ends_early: bool
    simulated: bool

    @property
    def signals(self) -> tuple[Channel, ...]:
        return tuple(channel for channel in self.channels if not channel.is_annotation)


def looks_like_edf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(8)
    return start == b"\xffBIOSEMI" or (len(start) == 8 and start.strip(b" \0") == b"0")


def read_header(path: Path) -> Header:
    size = require_file(path)
    if not looks_like_edf(path):
        refuse_other_recording(path)
        raise SleepnetError(
            f"{path}: not an EDF or BDF file. Give the recording here; a hypnogram goes to "
            "--reference or a cohort's hypnogram column."
        )
    with path.open("rb") as file:
        fixed = file.read(256)
        count = _number(fixed[252:256])
        if not 1 <= count <= MAX_SIGNALS or count % 1:
            raise _damaged(path, f"it must have 1 to {MAX_SIGNALS} signals, not {count:g}")
        described = file.read(256 * int(count))
    if len(described) < 256 * count:
        raise _damaged(path, "the file ends inside it")
    seconds = _number(fixed[244:252])
    if not 0 <= seconds <= MAX_SECONDS:
        raise _damaged(path, f"a data record lasts {decoded_label(fixed[244:252])!r} s")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    record_seconds = Fraction(str(seconds))
    channels = _channels(path, described, sample_bytes, record_seconds)
    record_bytes = channels[-1].record_bytes[1]
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise _damaged(path, f"a data record has {record_bytes:,} bytes")

    header_bytes = 256 + len(described)
    stated_bytes = _number(fixed[184:192])
    if stated_bytes != header_bytes and stated_bytes % 256 == 0 and stated_bytes > 0:
        raise _damaged(path, f"its length, {stated_bytes:g} bytes, does not fit {count:g} signals")
    records, rest = divmod(size - header_bytes, record_bytes)
    claimed = _number(fixed[236:244])
    has_signal = any(not channel.is_annotation for channel in channels)
    longest = max(records, claimed if claimed > 0 else 0) * record_seconds
    if has_signal and longest > MAX_SECONDS:
        raise SleepnetError(
            f"{path}: the header claims {math.ceil(longest / 3600):,} hours of signal, and the "
            f"limit is {24 * MAX_DAYS} hours, or {MAX_DAYS} days. "
            "Export the recording again, or in parts."
        )
    if records == 0:
        raise _damaged(path, f"not one data record of {record_bytes:,} bytes follows it")
    if rest or claimed != records:
        log.warning(
            f"{path}: the header gives {claimed:g} data records and the file holds {records}"
            f"{' and a cut one' if rest else ''}. Every whole record is read."
        )
    return Header(
        path=path,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        records=records,
        record_seconds=record_seconds,
        discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        start=_start(fixed),
        channels=channels,
        ends_early=bool(rest) or claimed > records,
        simulated=SIMULATOR.encode() in fixed[88:168],
    )


def clean_header(header: Header, channel: Channel, records: int) -> bytes:
    """A faultless header for `records` records of this one channel."""
    samples = (channel.record_bytes[1] - channel.record_bytes[0]) // header.sample_bytes
    physical = [_eight_characters(value) for value in channel.ranges[:2]]
    digital = [int(value) for value in channel.ranges[2:]]
    values = ["signal", "", "", *physical, *digital, "", samples, ""]
    fields = [("X", 80), ("X", 80), ("01.01.85", 8), ("00.00.00", 8), (512, 8), ("", 44)]
    fields += [(records, 8), (1, 8), (1, 4), *zip(values, _SIGNAL_FIELDS.values(), strict=True)]
    version = b"\xffBIOSEMI" if header.sample_bytes == 3 else b"0       "
    return version + "".join(str(value).ljust(width) for value, width in fields).encode()


def _eight_characters(value: float) -> str:
    """The value came from eight characters, so one of these spellings holds it exactly."""
    fixed = re.sub(r"^(-?)0\.", r"\1.", f"{value:.8f}".rstrip("0").rstrip("."))
    spellings = [fixed] + [
        re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", f"{value:.{digits}e}") for digits in range(5)
    ]
    return min((text for text in spellings if len(text) <= 8), key=lambda t: abs(float(t) - value))


def _channels(
    path: Path, described: bytes, sample_bytes: int, record_seconds: Fraction
) -> tuple[Channel, ...]:
    count, position, fields = len(described) // 256, 0, {}
    for name, width in _SIGNAL_FIELDS.items():
        fields[name] = [described[position + i * width :][:width] for i in range(count)]
        position += count * width
    channels, first_byte = [], 0
    for index in range(count):
        label, samples = decoded_label(fields["label"][index]), _number(fields["samples"][index])
        if not samples >= 0 or samples % 1:
            raise _damaged(path, f"signal {label!r} has {samples:g} samples in a record")
        low, high, digital_low, digital_high = (_number(fields[f][index]) for f in _RANGE_FIELDS)
        usable = (
            1e-12 < abs(high - low) < 1e12
            and max(abs(low), abs(high)) < 1e12
            and -(2**23) <= digital_low <= digital_high - 1 < 2**24
        )
        last_byte = first_byte + int(samples) * sample_bytes
        channels.append(
            Channel(
                label=label,
                unit=decoded_label(fields["unit"][index]),
                rate=int(samples) / record_seconds if record_seconds else Fraction(0),
                index=index,
                record_bytes=(first_byte, last_byte),
                ranges=(low, high, digital_low, digital_high) if usable else (),
            )
        )
        first_byte = last_byte
    return tuple(channels)


def _start(fixed: bytes) -> Clock | None:
    date, time = (re.findall(rb"\d+", fixed[first : first + 8]) for first in (168, 176))
    try:
        hour, minute, second = map(int, time)
        dt.time(hour, minute, second)
    except ValueError:
        return None
    dates: tuple[dt.date, ...] = ()
    if not fixed[88:].startswith(b"Startdate X") and fixed[168:176] != b"01.01.85":
        with suppress(ValueError):
            day, month, year = map(int, date)
            dates = (dt.date(full_year(year % 100), month, day),)
    return Clock(3600 * hour + 60 * minute + second, dates)


def _number(field: bytes) -> float:
    try:
        value = float(field.replace(b",", b".").strip(b" \0"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _damaged(path: Path, cause: str) -> SleepnetError:
    return SleepnetError(f"{path}: the header is damaged: {cause}. Export or copy the file again.")
