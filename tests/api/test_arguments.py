"""What a Python user would pass is accepted, or refused with our own error."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet import SleepnetError
from tests.making import simulated, write_raw_edf


def test_a_table_of_signals():
    signals = simulated(4)[1]
    table = pd.DataFrame({"E1-M2": signals["eog"], "C4-M1": signals["eeg"]})
    expected = sleepnet.read_night(signals["eeg"], rate=100).lead("eeg").epochs
    for source, labels in (
        (table, None),
        (table, table.columns),
        (table.to_numpy().T, table.columns),
        (table.to_numpy().T, np.array(table.columns)),
        (table["C4-M1"], "C4-M1"),
    ):
        night = sleepnet.read_night(source, rate=np.float32(100), labels=labels)
        assert night.channels["eeg"] == "C4-M1" and np.array_equal(
            night.lead("eeg").epochs, expected
        )


def test_options_that_are_not_text(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text("1\n2\n2\n7\n")
    codes = {1: "W", np.int64(2): "N2", 7: "REM"}
    hypnogram = sleepnet.read_hypnogram(path, stage_codes=codes, epoch_seconds=np.int64(30))
    assert hypnogram.stages == ["W", "N2", "N2", "REM"]
    path.write_text("W\nN2\nN3\nREM\n")
    assert hypnogram.agreement(str(path))["accuracy"] == 0.75


@pytest.mark.parametrize(
    "call",
    [
        lambda night: sleepnet.read_night(None),
        lambda night: sleepnet.read_night({"EEG": [1.0]}, rate=100),
        lambda night: sleepnet.read_night([[1.0, 2.0], [1.0]], rate=100),
        lambda night: sleepnet.read_night(np.ones(9000), rate="100"),
        lambda night: sleepnet.read_night(np.ones(9000), rate=100, labels=3),
        lambda night: sleepnet.read_night(night, eeg=0),
        lambda night: sleepnet.read_night(night, unit=1e-6),
        lambda night: sleepnet.read_hypnogram(["W", "N1"]),
        lambda night: sleepnet.read_hypnogram(night, stagecodes="rk"),
        lambda night: sleepnet.read_hypnogram(night, stage_codes=["W", "N1"]),
        lambda night: sleepnet.load_model(3),
        lambda night: sleepnet.load_dataset(None),
        lambda night: sleepnet.load_dataset("sleep-edf", channels=1),
        lambda night: sleepnet.load_dataset("sleep-edf").select(3),
        lambda night: sleepnet.compare(1, 2),
        lambda night: sleepnet.crossval("sleep-edf", settings="passes=1"),
        lambda night: sleepnet.crossval("sleep-edf", recipe=None),
    ],
)
def test_a_wrong_argument_is_our_error(night, call):
    with pytest.raises(SleepnetError):
        call(night)


def test_lights_in_any_spelling(model, night):
    hypnogram = sleepnet.score(night, model)  # twenty minutes from 23:00

    def minutes(lights_off):
        return hypnogram.statistics(lights_off)["time_in_bed_min"]

    spellings = "11:10 PM", "11.10pm", "23h10", dt.time(23, 10), dt.timedelta(minutes=10), "600"
    assert {minutes(light) for light in spellings} == {10} and minutes("11pm") == 20
    assert hypnogram.statistics(lights_on="11 am")["time_in_bed_min"] == 20
    assert minutes("23s") == 19.5
    with pytest.raises(SleepnetError, match="Write 23:10 or 23s"):
        minutes("23.10")


def test_bad_lights_are_refused_before_any_scoring(cli, night, model, tmp_path):
    error = cli(
        "score", night, night, "--lights-off", "late", "--out", tmp_path / "out", code=2
    ).err
    assert error.count("error") == 1 and "23:10" in error and not (tmp_path / "out").exists()
    for start in ({"date": b"01.01.85", "time": b"00.00.00"}, {"time": b"99.99.99"}):
        path = write_raw_edf(tmp_path / "a.edf", [("EEG", simulated(4)[1]["eeg"])], **start)
        options = "--model", model, "--lights-off", "00:01", "--out", tmp_path
        error = cli("score", path, *options, code=2).err
        assert "Give --lights-off in seconds" in error and "using" not in error
