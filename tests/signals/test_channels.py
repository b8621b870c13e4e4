from fractions import Fraction

import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.description import describe
from sleepnet.signals.channels import choose
from sleepnet.signals.edf_header import Channel


def chosen(labels, role, **options):
    channels = [Channel(label, "uV", Fraction(200), index) for index, label in enumerate(labels)]
    return choose(channels, role, "night.edf", **options).label


@pytest.mark.parametrize(
    ("role", "label"),
    [("eeg", x) for x in ("C4-M1", "C4:A1", "EEG C4-LER", "eeg c4_m1", "EEG(sec)", "C3A2")]
    + [("eog", x) for x in ("E1-M2", "LOC", "EOG(L)", "EOG ROC-A1", "EOG horizontal")]
    + [("emg", x) for x in ("Chin1", "EMG submental", "EMG")],
)
def test_a_label_has_one_role(role, label):
    others = ["ECG", "Leg EMG", "EMG Tib-L", "C4-M1 (Imp)", "Airflow"]
    assert chosen([*others, label], role) == label
    for other in {"eeg", "eog", "emg"} - {role}:
        with pytest.raises(SleepnetError, match=f"--{other}"):
            chosen([*others, label], other)


def test_the_models_derivation_comes_before_central_before_frontal():
    labels = ["O2-M1", "EEG Fpz-Cz", "F4-M1", "C3-M2"]
    assert chosen(labels, "eeg", preferred="Fpz-Cz") == "EEG Fpz-Cz"
    assert chosen(labels, "eeg", preferred="C4-A1") == "C3-M2"
    assert chosen(labels[:3], "eeg") == "F4-M1"


def test_no_fit_or_a_double_label_lists_the_channels_and_the_option():
    with pytest.raises(SleepnetError, match=r"--eeg LABEL.*'Pulse', 'Snore'"):
        chosen(["Pulse", "Snore"], "eeg")
    with pytest.raises(SleepnetError, match=r"--eeg '#1' or --eeg '#3'.*'ECG'"):
        chosen(["EEG", "ECG", "EEG"], "eeg")
    assert chosen(["EEG", "ECG", "EEG"], "eeg", requested="#3") == "EEG"


@pytest.mark.parametrize(
    ("name", "seconds", "eeg", "eog"),
    [
        ("nox-a1.edf", 120, "C4-M1", "E1-M2"),
        ("short-psg.bdf", 300, "EEG Fpz-Cz", "EOG horizontal"),
        ("subsecond-start.edf", 698, "Fp1", None),
        ("uneven-rates.edf", 110, None, None),
    ],
)
def test_vendor_files(shared, name, seconds, eeg, eog):
    about = describe(shared / f"vendor-files/{name}", None, {})
    assert about["duration_s"] == seconds
    assert about["channels"] == {"eeg": eeg, "eog": eog, "emg": "1-F" if "nox" in name else None}


REFERENTIAL = ["C4", "A1", "A2"]


@pytest.mark.parametrize(
    ("role", "labels", "expected"),
    [
        ("eeg", ["C3-P3", "Cz-Oz", "F3-A2"], "F3-A2"),
        ("eeg", ["PO7", "FC5", "AF8"], "FC5"),
        ("eeg", ["C4-Cz", "M1-Cz"], "C4-Cz-M1-Cz"),
        ("eeg", ["EEG1", "EEG2", "EEG3"], "EEG1"),
        ("eeg", [f"{bank}{n}" for bank in "ABCDE" for n in range(1, 33)], None),
        ("eeg", [f"{letter}{n}" for letter in "FC" for n in range(1, 7)], "C4"),
        ("eog", [f"EEG E{n}" for n in range(1, 65)], None),
        ("eog", ["E1", "E2", "M1", "M2"], "E1-M2"),
        ("eog", ["PSG_EOGR", "PSG_EOGL"], "PSG_EOGL"),
        ("eog", ["Right Eye", "L EOG"], "L EOG"),
        ("emg", [*REFERENTIAL, "EMG1", "EMG2"], "EMG1-EMG2"),
        ("emg", ["C4-A1", "EMG1", "EMG2"], "EMG1"),
        ("emg", ["ChinR", "ChinL"], "ChinL-ChinR"),
        ("emg", ["LCHIN", "RCHIN"], "LCHIN-RCHIN"),
        ("emg", ["Chin1-Fpz", "Chin2-Fpz"], "Chin1-Fpz-Chin2-Fpz"),
        ("emg", ["Chin1-Chin3", "Chin2-Chin3"], "Chin1-Chin3"),
        ("emg", [*REFERENTIAL, "EMG/L", "EMG/R"], None),
    ],
)
def test_montages(role, labels, expected):
    if expected:
        assert chosen(labels, role) == expected
    else:
        with pytest.raises(SleepnetError, match="no channel looks like"):
            chosen(labels, role)


def test_a_requested_difference_is_computed_or_refused():
    labels = ["EEG F4", "EOG", "EEG C3-REF", "X1", "X2"]
    for asked, expected in (
        ("F4-EOG", "EEG F4-EOG"),
        ("x1 − x2", "X1-X2"),
        ("#1-#4", "EEG F4-X1"),
        ("C3-Ref", "EEG C3-REF"),
    ):
        assert chosen(labels, "eeg", requested=asked) == expected
    for asked in ("F4-EMG", "F4-M1", "F4-Ref", "F4-", "F4-F4"):
        with pytest.raises(SleepnetError, match="no two of one rate"):
            chosen(labels, "eeg", requested=asked)
