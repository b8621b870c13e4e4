"""Small rules for labels, types, units and clocks, each near its limit."""

import datetime as dt
from fractions import Fraction

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.signals.arrays import array_recording
from sleepnet.signals.channels import (
    TooSlowError,
    choose,
    choose_all,
    is_swayed,
    labelled_as,
    warn_of_bad_leads,
)
from sleepnet.signals.clock import Clock, parse_clock
from sleepnet.signals.edf_header import Channel
from sleepnet.signals.electrodes import meanings
from sleepnet.signals.filters import EMG_BAND, zero_phase
from sleepnet.signals.trace import parse_unit_option


def channels(*labels, kinds=(), bad=(), rate=100):
    kinds = dict(zip(labels, kinds, strict=False))
    return [
        Channel(label, "uV", Fraction(rate), n, is_bad=label in bad, kind=kinds.get(label, ""))
        for n, label in enumerate(labels)
    ]


@pytest.mark.parametrize(
    ("labels", "meant"),
    [
        (
            ["EMG left", "EMG R", "EMG right", "EMG C", "EMG Z"],
            ["Chin1", "Chin2", "Chin2", "Chin3", "Chin3"],
        ),
        (["EMG L-EMG C", "EMG C"], ["Chin1-Chin3", "Chin3"]),
        (["PG1-A2", "PG2"], ["E1-A2", "PG2"]),
        (["E1", "E2", "E4"], ["E1", "E2", "E4"]),
        (["E1", "E2", "E5"], [""] * 3),
        (["O1", "O2", "O3"], [""] * 3),
        (["P1", "P2", "P11", "T1", "T2", "T11"], [""] * 6),
        (["A1", "A2", "A3", "C1", "C2", "C3"], ["", "", "", "C1", "C2", "C3"]),
    ],
)
def test_what_labels_mean_together(labels, meant):
    assert meanings(labels) == meant


def test_a_type_gives_a_role_only_to_a_label_that_has_none():
    def eegs(*labels, kinds):
        return [own.label for own in labelled_as(channels(*labels, kinds=kinds), "eeg")]

    assert eegs("one", "two", "E1", kinds=("eeg", "misc", "eeg")) == ["one"]
    assert eegs("one", "C4-M1", kinds=("eeg", "eeg")) == ["C4-M1"]
    assert labelled_as(channels("one", kinds=("emg",)), "emg") == []
    assert is_swayed(channels("one", kinds=("eeg",))) and not is_swayed(
        channels("C4", kinds=("eeg",))
    )


def test_a_bad_lead_is_named_only_if_it_could_have_been_chosen(caplog):
    recording = array_recording(np.ones((2, 3000)), 100, ["C4-M1", "E1-M2"])
    recording.channels[:] = channels("C4-M1", "E1-M2", bad=("C4-M1", "E1-M2"))
    warn_of_bad_leads(recording, ["eeg", "eog", "emg"], {"eog": ["E1-M2"]})
    (message,) = caplog.messages
    assert "'C4-M1' is marked bad" in message


def test_a_slow_lead_is_named_and_two_names_of_one_lead_are_refused():
    with pytest.raises(TooSlowError, match="sampled at 15 Hz"):
        choose(channels("C4-M1", rate=15), "eeg", "a")
    recording = array_recording(np.random.default_rng(0).normal(size=3000), 100, ["C4-M1"])
    with pytest.raises(SleepnetError, match="Name two different leads"):
        choose_all(recording, ["eeg:C4-M1", "eeg:C4-A1"], {})


def test_each_unit_in_microvolts():
    units = {"V": 1e6, "millivolt": 1e3, "microvolt": 1, "nV": 1e-3, "2.5mV": 2500}
    assert {unit: parse_unit_option(unit) for unit in units} == units


@pytest.mark.parametrize(("hertz", "passes"), [(2, 0), (30, 1), (50, 0), (60, 0), (80, 1)])
def test_the_emgs_band_lacks_both_mains(hertz, passes):
    tone = np.sin(2 * np.pi * hertz * np.arange(4000) / 200)
    gain = zero_phase(tone, 200, EMG_BAND)[1000:3000].std() / tone.std()
    assert gain > 0.97 if passes else gain < 0.3


@pytest.mark.parametrize(
    ("ending", "zone"), [("Z", 0), ("+14", 50_400), ("+15", None), ("-03:30", -12_600), ("", None)]
)
def test_a_clocks_zone_and_its_next_day(ending, zone):
    found = parse_clock(f"2020-01-31T23:00:00{ending}").later(7200)
    assert found == Clock(3600, (dt.date(2020, 2, 1),), zone)


def test_the_emgs_notches_are_centred_on_the_mains():
    hertz = np.arange(4000) / 20
    gain = abs(np.fft.fft(zero_phase(np.eye(1, 4000, 2000)[0], 200, EMG_BAND)))
    lowest = [hertz[1 + np.argmin(np.where(abs(hertz - m) < 4, gain, 9)[1:])] for m in (50, 60)]
    assert lowest == pytest.approx([50, 60], abs=0.1)
