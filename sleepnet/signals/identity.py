"""Know a recording by its signal and its start, whatever its file or its patient is called."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sleepnet.errors import log, silenced
from sleepnet.files import fingerprint, remembered, require_file
from sleepnet.signals.channels import labelled_as
from sleepnet.signals.edf import records_in_blocks, require_within_limits
from sleepnet.signals.edf_header import read_header

_START = slice(168, 184)  # of the header


@dataclass(frozen=True)
class Identity:
    """Three checksums.

    Attributes:
        night: of the samples and the start.
        content: of all that can shape a result, so also of the labels, scales and annotations.
        start: of the start alone.
    """

    night: str
    content: str
    start: str


def identity_of_file(path: Path) -> Identity:
    require_file(path)
    known = remembered(signal_checksums, path)
    return Identity(known[:16], known[16:32], known[32:])


def signal_checksums(path: Path) -> str:
    with silenced(log):  # its reading for the work itself gives the warnings
        header = read_header(path)
    # A file that can only be refused is not read first.
    if eegs := labelled_as(header.signals, "eeg"):
        require_within_limits(header, min(eegs, key=lambda own: own.rate))
    with path.open("rb") as file:
        start = hashlib.sha256(file.read(_START.stop)[_START])
    signal, notes = start.copy(), hashlib.sha256()
    for block in records_in_blocks(header):
        if len(header.signals) == len(header.channels):
            signal.update(block.data)
            continue
        for checksum, is_notes in ((signal, False), (notes, True)):
            parts = [c.record_bytes for c in header.channels if c.is_annotation == is_notes]
            checksum.update(np.hstack([block[:, :0], *(block[:, a:b] for a, b in parts)]).tobytes())
    described = [(own.label, own.unit, str(own.rate), own.ranges) for own in header.signals]
    rest = [described, repr(header.start), header.discontinuous, notes.hexdigest()]
    night = signal.hexdigest()[:16]
    return night + fingerprint([night, rest]) + start.hexdigest()[:8]
