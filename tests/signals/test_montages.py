"""What a label means among its neighbours, and what is said of leads that are dead."""

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.signals.arrays import array_recording
from sleepnet.signals.channels import choose_all, choose_every, require_one_each
from sleepnet.signals.electrodes import meanings

pytestmark = pytest.mark.usefixtures("as_a_command")

ISRUC = [*(f"X{number}" for number in range(1, 9)), "DC3", "DC8"]


@pytest.mark.parametrize(
    ("labels", "first"),
    [
        (["EEG3", "EEG1", "EEG2", "EEG1_Off"], "C4-M1"),
        (["EEG3", "EEG1", "EEG2"], "EEG3"),
        (ISRUC, "Chin"),
        (ISRUC[:-1], "X1"),
        (["EMG L", "EMG R", "Leg 1"], "Chin1"),
        (["EMG L", "EMG R"], "EMG L"),
        (["C4", "C3", "C6"], "C4"),
        (["C4", "C3", "C7"], ""),
        (["C4", "C7"], "C4"),
        (["F4", "F3", "F10"], "F4"),
        (["F4", "F3", "F11"], ""),
        (["A1", "A2", "A3"], ""),
    ],
)
def test_the_meaning_of_the_first_label(labels, first):
    assert meanings(labels)[0] == first


def recording(flat):
    """Each label with the minutes, out of four, in which it is flat."""
    signals = np.random.default_rng(0).normal(0, 20, (len(flat), 24_000))
    for signal, minutes in zip(signals, flat.values(), strict=True):
        signal[: 6000 * minutes] = 0
    return array_recording(signals, 100, flat)


def test_a_dead_lead_is_named_with_the_one_that_takes_its_place(caplog):
    night = recording({"C4-M1": 3, "F4-M1": 0, "O2-M1": 0, "E1-M2": 4, "E2-M1": 4})
    found, missing = choose_all(night, ["eeg", "eog", "emg"], {})
    assert found["eeg"].label == "F4-M1" and list(missing) == ["eog", "emg"]
    assert [message.partition(" channel ")[2] for message in caplog.messages] == [
        "'C4-M1' is flat for most of the recording, so 'F4-M1' is used instead.",
        "'E1-M2' is flat for most of the recording, and no other EOG takes its place.",
    ]
    caplog.clear()
    assert choose_all(night, ["eeg"], {}, {"eeg": "O2-A1"})[0]["eeg"].label == "O2-M1"
    assert list(choose_all(recording({"C4-M1": 4}), ["eeg"], {})[1]) == ["eeg"]
    assert not caplog.messages


def test_each_dead_lead_is_listed_once_and_the_best_first():
    night = recording({"O2": 4, "F4": 2, "C4": 4, "C3": 1, "M1": 0, "M2": 0})
    live, dead = ([own.label for own in side] for side in choose_every(night, "eeg"))
    assert live == ["C3-M2"] and sorted(dead) == ["C4-M1", "F4-M1", "O2-M1"]
    dead = choose_every(recording({"O2-M1": 4, "C4-M1": 4, "F4-M1": 4}), "eeg")[1]
    assert [own.label for own in dead] == ["C4-M1", "F4-M1", "O2-M1"]


def test_a_label_in_its_exact_case_comes_first():
    found = choose_all(recording({"x": 0, "X": 0}), ["eeg"], {"eeg": ["X"]})[0]
    assert found["eeg"].positions == "#2"


def test_a_reader_of_one_lead_refuses_two():
    require_one_each({"eeg": ["C4", "C4"], "eog": ["E1", "E2"]}, ["eeg"], "it")
    with pytest.raises(SleepnetError, match="--eeg names 'C4' and 'C3', and it reads one EEG"):
        require_one_each({"eeg": ["C4", "C3"]}, ["eeg"], "it")
