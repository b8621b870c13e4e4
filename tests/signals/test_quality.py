"""Signal that is not sleep draws a warning, and real nights draw none."""

import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet import SleepnetError
from sleepnet.inference.fault_warnings import implausibility
from tests.making import simulated, slow_noise, write_raw_edf
from tests.reference import OWN

TIME = np.arange(300 * 200) / 200
WHITE = np.random.default_rng(0).normal(0, 20, len(TIME))


def heartbeats():
    beats = np.cumsum(np.random.default_rng(1).normal(0.9, 0.05, 400))
    since = TIME - beats[np.searchsorted(beats, TIME) - 1].clip(max=TIME)
    return 600 * np.exp(-(((since - 0.2) / 0.015) ** 2)) + 120 * np.exp(
        -(((since - 0.45) / 0.06) ** 2)
    )


@pytest.mark.parametrize(
    ("samples", "looks"),
    [
        (WHITE, "noise"),
        (80 * np.sin(2 * np.pi * 50 * TIME + 1) + WHITE / 10, "50 Hz"),
        (80 * np.sin(2 * np.pi * 60 * TIME) + WHITE / 10, "60 Hz"),
        (heartbeats() + WHITE / 3, "ECG"),
    ],
)
def test_what_is_no_eeg_is_named(caplog, samples, looks):
    sleepnet.read_night(samples, rate=200, labels=["C4-M1"])
    assert "'C4-M1' does not look like EEG" in caplog.text and looks in caplog.text


def test_the_warning_reaches_the_terminal_the_report_and_the_summary(shared, cli, model, tmp_path):
    nights = OWN / "user-files" / "white-noise.edf", OWN / "user-files" / "dead-eeg.edf"
    error = cli("score", *nights, "--model", model, "--out", tmp_path, "--jobs", 1).err
    summary = pd.read_csv(tmp_path / "summary.csv", index_col="night").warnings
    for place in (error, (tmp_path / "white-noise.html").read_text(), summary["white-noise"]):
        assert "does not look like EEG" in place
    assert (
        "'C3-M2' is used instead" in summary["dead-eeg"] and str(shared) not in summary["dead-eeg"]
    )


def test_a_dead_lead_gives_way_or_is_refused(tmp_path):
    eeg = simulated(20)[1]["eeg"]
    mostly_dead = np.where(np.arange(len(eeg)) < 0.3 * len(eeg), eeg, 7.0)
    path = write_raw_edf(
        tmp_path / "a.edf", [("C4-M1", mostly_dead), ("F3-M2", eeg), ("EMG", 0 * eeg)]
    )
    assert sleepnet.read_night(path).channels == {"eeg": "F3-M2"}
    assert sleepnet.read_night(path, eeg="C4-M1").channels["eeg"] == "C4-M1"
    assert (
        sleepnet.read_night([0 * eeg, eeg], rate=100, labels=["C4", "C3"]).channels["eeg"] == "C3"
    )
    with pytest.raises(SleepnetError, match="flat for most"):
        sleepnet.read_night(write_raw_edf(path, [("C4-M1", mostly_dead)]))
    with pytest.raises(SleepnetError, match="flat for all"):
        sleepnet.read_night(write_raw_edf(path, [("C4-M1", 0 * eeg)]), eeg="C4-M1")


def test_implausible_stages(model, caplog):
    night = np.repeat([0, 1, 2, 3, 2, 4], [60, 30, 200, 80, 100, 90])
    assert implausibility(night) is None and implausibility(np.zeros(100, int)) is None
    assert "are wake" in implausibility(0 * night)
    assert "of the sleep is REM" in implausibility(np.where(night == 2, 4, night))
    assert "changes after" in implausibility(np.random.default_rng(0).permutation(night))
    sleepnet.score(slow_noise(30 * 240), model, rate=100)
    assert "its stages are implausible" in caplog.text


def test_real_nights_draw_none_of_these_warnings(shared, caplog):
    model = sleepnet.load_model(shared / "authors-checkpoints/1chan_eeg")
    telemetry = sorted(shared.glob("telemetry-20hz/*.edf"))
    recordings = [path for path in telemetry if "ypno" not in path.name]
    sleepnet.score(shared / "ucddb/ucddb018.edf", model)
    with pytest.raises(sleepnet.SleepnetError, match="sampled at 20 Hz"):
        sleepnet.score(recordings[0], model)
    for path in [
        *recordings,
        *(shared / f"vendor-files/{n}" for n in ("nox-a1.edf", "short-psg.bdf")),
    ]:
        sleepnet.read_night(path)
    assert len(recordings) == 24
    for words in ("does not look like", "implausible", "is flat for"):
        assert words not in caplog.text
