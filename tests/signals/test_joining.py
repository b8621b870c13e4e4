"""Several files as one recording, and the checksums by which a recording is known."""

import datetime as dt
import hashlib
from dataclasses import replace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.signals.arrays import array_recording
from sleepnet.signals.clock import Clock
from sleepnet.signals.edf import Annotation
from sleepnet.signals.identity import identity_of_file
from sleepnet.signals.joining import joined, onsets_of
from tests.making import noise, write_raw_edf

MONDAY = dt.date(2020, 1, 6)


def part(seconds, dates=(MONDAY,), labels=("C4",), first=0, **changes):
    """A minute at 20 Hz, whose samples count up from `first`."""
    samples = first + np.tile(np.arange(1200.0), (len(labels), 1))
    return replace(array_recording(samples, 20, labels), start=Clock(seconds, dates), **changes)


@pytest.mark.parametrize("dates", [(), (MONDAY,)])
def test_without_every_date_the_longest_pause_is_the_day(dates):
    parts = [part(600, dates), part(86_100, ()), part(60, ())]
    assert onsets_of(parts) == [900, 0, 360]


@pytest.mark.parametrize(
    ("pause", "words"), [(-1.5, "overlap"), (-1, ""), (8 * 3600, ""), (8 * 3600 + 1, "8 hours")]
)
def test_the_pause_between_two_files(pause, words):
    parts = [part(100), part(160 + pause)]
    if words:
        with pytest.raises(SleepnetError, match=words):
            joined(parts)
    else:
        assert joined(parts).spans == [(0, 60), (60 + max(0, pause), 60)]


def test_the_parts_together_keep_to_the_limit_of_ten_days():
    first, spans = part(100), [(0, 60), (10 * 86_400 - 120, 60)]
    assert joined([first, part(160, spans=spans)]).duration == 10 * 86_400
    with pytest.raises(SleepnetError, match="span over 10 days"):
        joined([first, part(161, spans=spans)])


def test_samples_notes_and_channels_of_the_whole():
    late = part(400, labels=("ECG", "F4", "C4"), first=1200, notes=lambda: [Annotation(7, 0, "x")])
    found = joined([late, part(100, labels=("C4", "F4", "O2"))])
    assert [own.label for own in found.channels] == ["C4", "F4"] and found.notes()[0].onset == 307
    for first, stop in ((3, 9), (1195, 1205), (1200, 1204), (1300, 2400)):
        assert found.read(found.channels[0], first, stop).tolist() == list(range(first, stop))


def test_the_checksums_that_stored_records_hold_never_change(tmp_path):
    def short(content, letters=16):
        return hashlib.sha256(content).hexdigest()[:letters]

    signals = [("C4-M1", noise(30))]
    file = write_raw_edf(tmp_path / "a.edf", signals)
    found, start = identity_of_file(file), b"02.01.2023.00.00"
    assert (found.night, found.start) == (short(start + file.read_bytes()[512:]), short(start, 8))
    noted, later = (
        identity_of_file(write_raw_edf(tmp_path / f"{n}.edf", signals, onsets=[*range(29), n]))
        for n in (29, 40)
    )
    assert noted.night == later.night == found.night and noted.content != later.content
    assert len(found.content) == 16
