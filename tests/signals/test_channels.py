from contextlib import nullcontext
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from sleepnet import SleepnetError, read_night
from sleepnet.api.inspection import inspect
from sleepnet.signals.arrays import array_recording
from sleepnet.signals.channels import choose, choose_every
from sleepnet.signals.edf_header import Channel
from tests.making import slow_noise

pytestmark = pytest.mark.usefixtures("as_a_command")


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
    (about,) = inspect([shared / f"vendor-files/{name}"], None, None)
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
        ("emg", ["EMGl-EMGc", "C4"], "EMGl-EMGc"),
        ("emg", ["EMGc", "C4"], "EMGc"),
        ("emg", ["EMG TIB L", "EMG SM", "EMG TIB R"], "EMG SM"),
        ("emg", ["EMG.Frontalis-Le", "AF4"], None),
        ("eog", ["M2-PG1", "M1-PG2", "M1-C4"], "M2-PG1"),
        ("eog", ["E2-AFZ", "E1-E4", "AF4"], "E1-E4"),
        ("eeg", ["M2-F3", "C3-M2", "M1-C4"], "M1-C4"),
        ("eeg", ["T2-T1"], "T2-T1"),
        ("eeg", ["EEG Snore", "EEG Chest", "EEG Chin1", "EEG EKG1", "EEG RLeg1"], None),
        ("eeg", ["EEG Snore", "EEG L", "EEG R"], "EEG L"),
        ("eeg", [f"EEG {n}" for n in range(1, 17)], "EEG 1"),
        ("eeg", [f"EEG {n}" for n in range(1, 18)], None),
        ("eeg", [f"{bank}{n}" for bank in "ABC" for n in range(1, 7)], None),
        ("eeg", [f"{bank}{n}" for bank in "OP" for n in range(1, 33)], None),
        ("eeg", ["O1", "O2", "O9", "O10", "I1", "I2"], "O2"),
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


@pytest.mark.parametrize(
    ("role", "labels"),
    [
        ("eeg", "C4-M1,C3-M2,FC1-M2,Cz,F4-M1,F3-M2,Fp2,O2-M1,O1,C4-P4,Fpz-Cz,Pz-Oz,EEG,EEG 2"),
        ("eog", "EOG h,HEOG,E1-M2,E2-M1,E1,E2,EOG,EOG 3"),
        ("emg", "Chin1-Chin3,Chin,EMG,EMG 3,1-F,2-F,1-2"),
    ],
)
def test_the_order_of_preference(role, labels):
    ordered = labels.split(",")
    for better, worse in combinations(ordered, 2):
        if {better, worse} != {"EOG h", "HEOG"}:
            assert chosen([worse, better], role) == better


def test_every_lead_is_each_site_once_up_to_twenty_and_a_slow_one_is_none():
    def every(labels, rate=100):
        signals = np.random.default_rng(0).normal(size=(len(labels), 30 * rate))
        return [own.label for own in choose_every(array_recording(signals, rate, labels), "eeg")[0]]

    assert every(["C4", "C4-M1", "M1-C4", "Pz", "F4-M1"]) == ["C4-M1", "F4-M1", "Pz"]
    assert every(["C4", "C3", "M1", "M2"]) == ["C4-M1", "C3-M2"]
    assert len(every([f"{row}{n}" for row in ("FC", "CP", "P", "AF") for n in range(1, 7)])) == 20
    slow = [Channel("C4-M1", "uV", Fraction(15), 0), Channel("O1", "uV", Fraction(16), 1)]
    assert choose(slow, "eeg", "").label == "O1"


def test_a_lead_is_dead_from_half_the_night_but_a_named_one_only_throughout():
    labels = ["C4-M1", "C3-M2"]
    for share, usual, named in ((0.49, 0, True), (0.5, 1, True), (1.0, 1, False)):
        flat = {"flat_share": lambda channel, share=share: share * (channel.index == 0)}
        assert chosen(labels, "eeg", **flat) == labels[usual]
        with (
            nullcontext()
            if named
            else pytest.raises(SleepnetError, match="'C4-M1' is flat for all")
        ):
            assert chosen(labels, "eeg", requested="C4-M1", **flat) == "C4-M1"


def test_a_prefix_gives_no_role_beside_scalp_sites_and_no_channel_has_two():
    labels = [
        "EEG 20",
        "EEG Spare",
        "EEG Chin1-Chin2",
        "EEG LOC-M2",
        "EEG C3-M2",
        "EEG O1-M2",
        "T2-T1",
    ]
    signals = np.array([slow_noise(30, seed=seed) for seed in range(len(labels))])
    night = read_night(signals, rate=100, labels=labels)
    assert [own.label for own in night.leads] == [labels[n] for n in (4, 5, 3, 2)]
    night = read_night(signals, rate=100, labels=labels, eog="EEG C3-M2")
    assert (night.labels("eeg"), night.labels("eog")) == ([labels[5]], [labels[4]])


def test_a_lead_with_its_reference_first_is_turned_over_and_is_the_models_own():
    signal = slow_noise(60)
    usual, turned = (
        read_night(s * signal, rate=100, labels=n) for s, n in ((1, "C4-M1"), (-1, "M1-C4"))
    )
    assert np.array_equal(usual.leads[0].epochs, turned.leads[0].epochs)
    assert chosen(["C4-M1", "M1-O2"], "eeg", preferred="O2-A1") == "M1-O2"


def test_an_eeg_that_is_too_slow_is_called_that():
    with pytest.raises(
        SleepnetError, match="its EEG 'C4-M1' is sampled at 10 Hz, which is too slow"
    ):
        choose([Channel("C4-M1", "uV", Fraction(10), 0)], "eeg", "")
