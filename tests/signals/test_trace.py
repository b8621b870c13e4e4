import numpy as np
import pytest

from sleepnet.signals import trace
from sleepnet.signals.arrays import array_recording
from sleepnet.signals.channels import Derivation
from sleepnet.signals.recording import open_recording
from sleepnet.signals.trace import Trace
from tests.making import noise, write_raw_edf


@pytest.mark.parametrize(
    ("stored", "given", "scale"), [(b"mV", None, 1000), (b"", None, 1), (b"mV", "125uV", 125)]
)
def test_a_difference_is_in_microvolts_where_the_unit_is_known(tmp_path, stored, given, scale):
    plus, minus = noise(30), noise(30, seed=1)
    path = write_raw_edf(tmp_path / "n.edf", [("C4", plus), ("M1", minus)], unit=stored)
    recording = open_recording(path)
    found = Trace(recording, Derivation(*recording.channels), given)
    assert found[:] / scale == pytest.approx(plus - minus, abs=0.04)
    assert (found.has_unit, found.seconds, len(found)) == (scale != 1, 30, 3000)


def of_array(samples):
    recording = array_recording(np.array([samples]), 20, ["C4"])
    return Trace(recording, Derivation(*recording.channels), "uV")


@pytest.mark.parametrize(
    ("held", "block", "seconds"),
    [
        (3010, 100, [150]),
        (3009, 100, [60, 60, 30]),
        (3009, 2400, [120, 30]),
        (9, 2399, [60, 60, 30]),
    ],
)
def test_blocks_are_whole_minutes_and_the_last_takes_the_rest(monkeypatch, held, block, seconds):
    monkeypatch.setattr(trace, "HELD_SAMPLES", held)
    monkeypatch.setattr(trace, "BLOCK_SAMPLES", block)
    found = of_array(ramp := np.arange(3010.0))
    blocks = list(found.blocks())
    assert [own.starts.tolist() for own in blocks] == [[*range(0, 20 * n, 20)] for n in seconds]
    assert np.array_equal(np.concatenate([own.samples for own in blocks]), ramp)
    assert found[1195:1203].tolist() == ramp[1195:1203].tolist()
    assert [own.missing for own in blocks] == [None] * len(seconds)


def test_missing_samples_are_bridged_by_a_line_or_else_zero():
    samples = np.arange(610.0)
    samples[3:6] = np.nan
    (block,) = of_array(samples).blocks()
    assert block.samples.tolist() == [*range(610)] and len(block.starts) == 30
    assert np.flatnonzero(block.missing).tolist() == [3, 4, 5]
    assert of_array(np.full(600, np.nan))[:].tolist() == [0] * 600
