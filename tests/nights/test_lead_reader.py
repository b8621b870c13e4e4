"""Which further leads are read beside each role's first."""

import logging

import numpy as np
import pytest

from sleepnet.nights.leads import LeadReader
from sleepnet.nights.night import ReadingPlan, positions_in
from sleepnet.signals.channels import choose_all
from sleepnet.signals.recording import open_recording
from tests.making import slow_noise, write_raw_edf

MINUTES = 12


def read(tmp_path, leads, roles=("eeg",), spares=True, every_lead=False, **plan):
    """Each label has the minutes in which it is flat, and perhaps its rate."""
    signals = []
    for seed, (label, (first, stop, *rate)) in enumerate(leads.items()):
        rate = rate[0] if rate else 100
        samples = slow_noise(60 * MINUTES, rate, seed)
        samples[60 * rate * first : 60 * rate * stop] = 0
        signals.append((label, samples, rate))
    recording = open_recording(write_raw_edf(tmp_path / "a.edf", signals))
    first = choose_all(recording, roles, plan.get("labels", {}))[0]
    reader = LeadReader(ReadingPlan(recording, **plan), first)
    return reader.night(spares=spares, every_lead=every_lead)


def test_each_spare_is_good_somewhere_that_all_before_it_are_not(tmp_path):
    leads = {"C4-M1": (0, 5), "C3-M2": (0, 5), "F4-M1": (0, 3), "F3-M2": (8, 11), "O2-M1": (0, 0)}
    assert read(tmp_path, leads).labels("eeg") == ["C4-M1", "F4-M1", "F3-M2"]


@pytest.mark.parametrize(
    "asked",
    [
        {"spares": False},
        {"keep_bad_signal": True},
        {"labels": {"eeg": ["C4-M1", "F4-M1"]}},
        {"roles": ("eeg:C4-M1",)},
    ],
)
def test_no_spare_replaces_what_the_user_has_chosen(tmp_path, asked):
    assert read(tmp_path, {"C4-M1": (0, 5), "F4-M1": (0, 0)}, **asked).labels("eeg") == ["C4-M1"]


def test_a_slow_lead_is_named_unless_it_is_the_only_eeg(tmp_path, caplog):
    def labels(leads, roles=("eeg",)):
        caplog.clear()
        night = read(tmp_path, leads, roles, spares=False, every_lead=True)
        slow = [text.split("'")[1] for text in caplog.messages if "too slowly" in text]
        return [lead.label for lead in night.leads if lead.band_limited.size], slow

    caplog.set_level(logging.INFO, "sleepnet")
    fast, slow = (0, 0), (0, 0, 40)
    found = labels({"C4-M1": fast, "F4-M1": slow, "E1-M2": slow, "E2-M1": fast})
    assert found == (["C4-M1", "E2-M1"], ["F4-M1", "E1-M2"]) and "at 40 Hz" not in caplog.text
    assert labels({"C4-M1": slow, "E1-M2": fast}, ("eeg", "eog")) == ([], [])
    assert "sampled at 40 Hz" in caplog.text
    assert labels({"C4-M1": slow, "F4-M1": fast, "E1-M2": fast}) == (["F4-M1", "E1-M2"], [])
    assert labels({"C4-M1": fast}) == (["C4-M1"], []) and not caplog.text


def test_positions_start_again_after_each_gap():
    assert positions_in(np.array([0, 0, 1, 1, 1, 4])).tolist() == [0, 1, 0, 1, 2, 0]


def test_a_lead_is_neither_compared_nor_printed_by_its_samples(tmp_path):
    (lead,) = read(tmp_path, {"C4-M1": (0, 0)}).leads
    assert [lead.take(np.arange(3)), lead].index(lead) == 1
    assert "array" not in repr(lead)
