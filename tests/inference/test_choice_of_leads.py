"""Which leads score each epoch, and what the user is told of it."""

from types import SimpleNamespace

import numpy as np
import pytest

from sleepnet.inference.every_lead import EveryLeadScorer
from sleepnet.inference.fault_warnings import warn_of_faults
from sleepnet.inference.fixed_channels import FixedChannelScorer
from sleepnet.inference.scorer import Scoring, _warn_of_stages
from sleepnet.nights.night import Lead, Night
from sleepnet.signals.clock import Clock
from sleepnet.signals.faults import Fault

CODES = {".": 0, "f": Fault.FLAT, "h": Fault.HEARTBEATS, "m": Fault.HUM}


def lead(role, faults=""):
    own = np.array([CODES[letter] for letter in faults], np.uint8)
    return Lead(role.upper(), role, np.empty(0), own > 99, own, np.empty(0), 100)


def night(epochs, start=None):
    none = np.zeros(epochs, int)
    return Night("n", (), 30.0 * np.arange(epochs), none, none, start=start)


@pytest.mark.parametrize(
    ("faults", "every", "fixed", "lenient"),
    [
        ("...", "111", "101", "101"),
        ("m..", "111", "101", "101"),
        ("f..", "011", "011", "011"),
        ("h..", "011", "011", "011"),
        ("hf.", "101", "101", "101"),
        ("fh.", "011", "011", "011"),
        ("hh.", "111", "101", "101"),
        ("ff.", "000", "000", "000"),
        ("..f", "110", "000", "100"),
    ],
)
def test_two_eegs_and_an_eog(faults, every, fixed, lenient):
    leads, row = [lead(role) for role in ("eeg", "eeg", "eog")], lead("eeg", faults).faults[None]
    for kind, fills_in, expected in (
        (EveryLeadScorer, True, every),
        (FixedChannelScorer, False, fixed),
        (FixedChannelScorer, True, lenient),
    ):
        scorer = kind(
            SimpleNamespace(fills_in_channels=fills_in, essential_role="eeg", pairs_leads=False),
            "unused",
        )
        assert "".join(map(str, scorer._choose(leads, row)[0].astype(int))) == expected


def test_a_warning_has_the_times_and_the_outcome(caplog):
    leads = [lead("eeg", ".ff.hh"), lead("eog", "mm....")]
    chosen = np.array([[1, 0, 0, 1, 0, 0], [1, 1, 0, 1, 1, 1]], bool).T
    warn_of_faults(night(6, Clock(86_370)), leads, chosen, are_staged=False)
    flat, ecg, hum = caplog.messages
    assert "is flat from 00:00:00 to 00:01:00 (00:00:30 to 00:01:30 after the start). No " in flat
    assert "in 1 epoch. Such an epoch is unscored" in flat
    assert ecg.endswith("other leads score that time.")
    assert hum.endswith("(00:00:00 to 00:01:00 after the start).")
    caplog.clear()
    many = lead("eeg", "f." + "ff." * 5 + "h")
    warn_of_faults(night(18), [many], np.ones((18, 1), bool), are_staged=True)
    flat, ecg = caplog.messages
    assert flat.count("from") == 5 and "flat from 00:01:00 to" in flat and "may be wrong" in ecg
    assert flat.endswith("at 1 other time. So the stages given to 11 epochs may mean nothing.")


def test_leads_that_fail_together_share_one_warning(caplog):
    leads = [lead("eeg", "mff."), lead("eog", "mff."), lead("emg", "..ff")]
    warn_of_faults(night(4), leads, np.ones((4, 3), bool), are_staged=True)
    assert [(type(r.msg).__name__, r.msg.partition(" to ")[0]) for r in caplog.records] == [
        ("str", "n: each of the channels 'EEG', 'EOG' is flat from 00:00:30"),
        ("Remark", "n: each of the channels 'EEG', 'EOG' has strong mains hum from 00:00:00"),
        ("str", "n: channel 'EMG' is flat from 00:01:00"),
    ]


@pytest.mark.parametrize(("flagged", "kind"), [(6, "Remark"), (7, "str")])
def test_flags_beyond_the_failed_epochs_are_a_doubt_from_a_twentieth_on(caplog, flagged, kind):
    rows = np.arange(100)
    _warn_of_stages(Scoring(night(100), np.eye(5)[rows % 5], rows < flagged, None, False), rows < 2)
    (record,) = caplog.records
    assert record.msg == f"n: flat or clipped signal is flagged in {flagged - 2} epochs."
    assert type(record.msg).__name__ == kind
