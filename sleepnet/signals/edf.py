"""Read chosen signals and the annotations of an EDF or BDF file, a block at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import edfio
import numpy as np

from sleepnet.errors import AdvisedError, SleepnetError
from sleepnet.signals.edf_header import Channel, Header, clean_header
from sleepnet.stages import MAX_DAYS, MAX_SECONDS
from sleepnet.text import decoded_label

MAX_RATE = 20_000
MAX_SAMPLES = 10**9
_PROBES, _PROBE_SECONDS = 100, 2
_BLOCK_BYTES = 16 * 2**20

# Onset, an optional duration, then texts that each end in 0x14. edfio's own parser refuses text
# that is not UTF-8, and does not give the records' onsets.
_ANNOTATION = re.compile(
    rb"([+-]?\d{1,12}(?:[.,]\d{0,30})?)(?:\x15(\d{1,12}(?:[.,]\d{0,30})?)?)?\x14([^\x00\r\n]*)"
)


@dataclass(frozen=True)
class Annotation:
    onset: float
    duration: float | None
    text: str


@dataclass(frozen=True)
class Stretch:
    """Data records with no gap between them."""

    onset: float
    first_record: int
    records: int


def _blocks(header: Header, channel: Channel, records: range | None = None) -> Iterator[np.ndarray]:
    """The channel's bytes as (records, bytes), so that memory follows it and not the file."""
    return (block[:, slice(*channel.record_bytes)] for block in records_in_blocks(header, records))


def records_in_blocks(header: Header, records: range | None = None) -> Iterator[np.ndarray]:
    records = range(header.records) if records is None else records
    step = max(1, _BLOCK_BYTES // header.record_bytes)
    with header.path.open("rb") as file:
        file.seek(header.header_bytes + records.start * header.record_bytes)
        for first in records[::step]:
            count = min(step, records.stop - first)
            block = np.frombuffer(file.read(count * header.record_bytes), np.uint8)
            yield block.reshape(count, -1)


def count_samples(header: Header, channel: Channel) -> int:
    """A channel that cannot be read is refused here, before anything is allocated."""
    if not channel.ranges:
        raise AdvisedError(
            f"{header.path}: channel {channel.label!r} has no usable physical or digital range.",
            "Choose another channel, or export the file again.",
        )
    return require_within_limits(header, channel)


def require_within_limits(header: Header, channel: Channel) -> int:
    samples = int(channel.rate * header.record_seconds) * header.records
    if channel.rate > MAX_RATE or samples > MAX_SAMPLES:
        raise AdvisedError(
            f"{header.path}: channel {channel.label!r} has {samples:,} samples at "
            f"{float(channel.rate):g} Hz; the limits are {MAX_SAMPLES:,} and {MAX_RATE:,} Hz.",
            "Export it at a lower rate.",
        )
    return samples


def read_signal(header: Header, channel: Channel, first: int, stop: int) -> np.ndarray:
    """Some samples of one channel, in the file's own unit."""
    each = int(channel.rate * header.record_seconds)
    records = range(first // each, -(-stop // each))
    read = edfio.read_bdf if header.sample_bytes == 3 else edfio.read_edf
    signal, filled = np.empty(len(records) * each), 0
    for block in _blocks(header, channel, records):
        part = read(clean_header(header, channel, len(block)) + block.tobytes()).signals[0].data
        signal[filled : filled + len(part)] = part
        filled += len(part)
    return signal[first % each :][: stop - first]


def flat_share(header: Header, channel: Channel) -> float:
    """In what share of some evenly spread stretches the channel stands still."""
    records = min(header.records, math.ceil(_PROBE_SECONDS / header.record_seconds))
    firsts = np.unique(np.linspace(0, header.records - records, _PROBES).astype(int))
    start, size = channel.record_bytes[0], channel.record_bytes[1] - channel.record_bytes[0]
    size, flat = min(size, _BLOCK_BYTES // _PROBES // 6 * 6), 0
    with header.path.open("rb", buffering=0) as file:
        for first in firsts:
            parts = []
            for record in range(first, first + min(records, _PROBES)):
                file.seek(header.header_bytes + record * header.record_bytes + start)
                parts.append(file.read(size))
            samples = np.frombuffer(b"".join(parts), f"V{header.sample_bytes}")
            flat += len(np.unique(samples)) <= 2  # a dead input may still flicker by one step
    return flat / len(firsts)


def parse_annotations(raw: bytes) -> list[Annotation]:
    annotations = []
    for onset, duration, texts in _ANNOTATION.findall(raw):
        for text in texts.split(b"\x14"):
            if text and (label := decoded_label(text)):
                length = _seconds(duration) if duration else None
                annotations.append(Annotation(_seconds(onset), length, label))
    return annotations


def read_annotations(header: Header) -> list[Annotation]:
    """Every annotation, with onsets counted from the first data record."""
    origin = first_onset(header)
    return [
        Annotation(found.onset - origin, found.duration, found.text)
        for channel in header.channels
        if channel.is_annotation
        for block in _blocks(header, channel)
        for found in parse_annotations(np.pad(block, ((0, 0), (0, 1))).tobytes())
    ]


def _record_onsets(header: Header) -> Iterator[float | None]:
    for channel in [channel for channel in header.channels if channel.is_annotation][:1]:
        for block in _blocks(header, channel):
            for record in block:
                found = _ANNOTATION.match(record.tobytes())
                # A timekeeping entry is the one with no text.
                yield _seconds(found[1]) if found and found[3][:1] in (b"", b"\x14") else None


def first_onset(header: Header) -> float:
    """Seconds from the header's start time to the first sample."""
    onset = next(_record_onsets(header), None) or 0.0
    return onset if abs(onset) < MAX_SECONDS else 0.0


def read_stretches(header: Header) -> list[Stretch]:
    if not header.discontinuous:
        return [Stretch(0.0, 0, header.records)]
    onsets = np.array(list(_record_onsets(header)), dtype=float)
    gaps = np.diff(onsets) - float(header.record_seconds)
    tolerance = 0.01
    if not len(onsets) or np.isnan(onsets).any() or (gaps < -tolerance).any():
        raise SleepnetError(
            f"{header.path}: the file is marked discontinuous, but its records' times are missing "
            "or run backwards. Export it again."
        )
    if onsets[-1] - onsets[0] > MAX_SECONDS:
        raise SleepnetError(
            f"{header.path}: with its gaps the recording spans over {MAX_DAYS} days, which is the "
            "limit. Export it in parts."
        )
    edges = [0, *(np.flatnonzero(gaps > tolerance) + 1).tolist(), header.records]
    return [
        Stretch(onsets[first] - onsets[0], first, last - first) for first, last in pairwise(edges)
    ]


def duration_seconds(header: Header) -> float:
    last = read_stretches(header)[-1]
    return float(last.onset + last.records * header.record_seconds)


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))
