"""Which leads the review page offers."""

from dataclasses import replace

import numpy as np
import pytest

from sleepnet.nights.leads import LeadReader
from sleepnet.nights.night import ReadingPlan
from sleepnet.nights.shown_leads import shown_leads
from sleepnet.signals.channels import choose_all
from sleepnet.signals.faults import Fault
from sleepnet.signals.recording import open_recording
from tests.making import slow_noise, write_raw_edf

EEG = ["O1-M2", "O2-M1", "C3-M2", "C4-M1", "F3-M2", "F4-M1", "P3-M2"]
OTHERS = ["E1-M2", "E2-M1", "E1-M1", "Chin1", "EMG submental"]


def read(folder, labels, named=None, preferred=None, every_lead=False):
    signals = [(label, slow_noise(120, seed=seed)) for seed, label in enumerate(labels)]
    recorded = ReadingPlan(open_recording(write_raw_edf(folder / "n.edf", signals)), named or {})
    first = choose_all(recorded.recording, ["eeg"], recorded.labels, preferred or {})[0]
    return recorded, LeadReader(recorded, first).night(spares=True, every_lead=every_lead)


def labels_of(recorded, night):
    return [lead.label for lead in shown_leads(recorded, night)]


def test_the_montage_has_three_eegs_both_eyes_and_the_chin(tmp_path):
    shown = shown_leads(*read(tmp_path, EEG + OTHERS))
    assert [lead.label for lead in shown] == ["F4-M1", "C4-M1", "O2-M1", "E1-M2", "E2-M1", "Chin1"]
    assert [lead.role for lead in shown] == ["eeg"] * 3 + ["eog"] * 2 + ["emg"]
    expected = slow_noise(120, seed=EEG.index("F4-M1"))
    assert np.std(shown[0].epochs.ravel() - expected) < 0.05


def test_a_second_derivation_of_one_eye_is_not_the_other_eye(tmp_path):
    found = labels_of(*read(tmp_path, ["C4-M1", "E1-M2", "E1-M1", "EOG ROC-A1"]))
    assert found == ["C4-M1", "E1-M2", "EOG ROC-A1"]


def test_the_scored_lead_stands_for_its_area(tmp_path):
    assert labels_of(*read(tmp_path, EEG, {"eeg": ("F3-M2",)})) == ["F3-M2", "C4-M1", "O2-M1"]
    found = labels_of(*read(tmp_path, EEG, {"eeg": ("P3-M2",)}))
    assert found == ["F4-M1", "C4-M1", "P3-M2", "O2-M1"]
    assert labels_of(*read(tmp_path, ["Pz-Oz", "Fpz-Cz"])) == ["Fpz-Cz", "Pz-Oz"]


def test_a_derivation_that_only_the_model_chose_is_shown(tmp_path):
    recorded, night = read(tmp_path, ["C4", "M1", "Cz", "Fpz"], preferred={"eeg": "Fpz-Cz"})
    assert labels_of(recorded, night)[0] == night.channels["eeg"] == "Fpz-Cz"


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        (["....", "....", "...."], [0]),
        (["ff..", "....", "...."], [0, 1]),
        (["ff..", "fff.", "...."], [0, 2]),
        (["ff..", "f.f.", "...."], [0, 1, 2]),
        (["ff..", "..ff", "...."], [0, 1]),
        (["ffff", "ffff", "ffff"], [0]),
        (["mmmm", "....", "...."], [0]),
    ],
)
def test_a_further_lead_is_shown_only_where_it_took_over(tmp_path, faults, expected):
    recorded, night = read(tmp_path, ["C4-M1", "C3-M2", "Cz-M1"], every_lead=True)
    codes = {".": 0, "f": Fault.FLAT, "m": Fault.HUM}
    leads = [
        replace(lead, faults=np.array([codes[letter] for letter in own], np.uint8))
        for lead, own in zip(night.leads, faults, strict=True)
    ]
    assert labels_of(recorded, replace(night, leads=leads)) == [leads[n].label for n in expected]
