import datetime as dt

import edfio
import mne
import numpy as np
import pytest
from scipy.signal import resample_poly

import sleepnet
from tests.making import NAMES, write_raw_edf


def test_the_edf_hypnogram_reads_the_same_everywhere(tmp_path):
    source, path = tmp_path / "a.csv", tmp_path / "a.edf"
    times = [f"2020-03-14 23:{59 - 2 + i // 2}:{10.25 + 30 * (i % 2)}" for i in range(5)]
    source.write_text(
        "time,stage\n"
        + "".join(f"{t},{s}\n" for t, s in zip(times, ["W", "W", "?", "N3", "R"], strict=True))
    )
    sleepnet.read_hypnogram(source).write_edf(path)
    expected = [
        (0, 60, "Sleep stage W"),
        (60, 30, "Sleep stage ?"),
        (90, 30, "Sleep stage N3"),
        (120, 30, "Sleep stage R"),
    ]
    with pytest.importorskip("pyedflib").EdfReader(str(path)) as reader:
        assert list(zip(*reader.readAnnotations(), strict=True)) == expected
        assert reader.getStartdatetime().replace(microsecond=0) == dt.datetime(
            2020, 3, 14, 23, 57, 10
        )
    assert [tuple(a) for a in edfio.read_edf(path).annotations] == expected
    assert edfio.read_edf(path).starttime == dt.time(23, 57, 10, 250_000)
    assert [
        (a["onset"], a["duration"], a["description"]) for a in mne.read_annotations(path)
    ] == expected


def test_lights(model, night):
    hypnogram = sleepnet.score(night, model)
    assert hypnogram.statistics("23:05", "23:15") == hypnogram.statistics(300, 900)
    assert hypnogram.statistics("23:05", "23:15")["time_in_bed_min"] == 10
    assert hypnogram.statistics("22:30", "07:00")["time_in_bed_min"] == 20
    with pytest.raises(sleepnet.SleepnetError, match=r"`lights_off`|lights_off="):
        hypnogram.statistics("late")


def test_a_file_an_array_and_a_raw_agree(model, night):
    loaded, raw = sleepnet.load_model(model), mne.io.read_raw_edf(night, verbose=False)
    expected = sleepnet.score(sleepnet.read_night(night), loaded)
    for found in (
        sleepnet.score(raw, loaded),
        sleepnet.score(raw.get_data()[0] * 1e6, loaded, rate=100),
    ):
        assert np.allclose(found.probabilities, expected.probabilities, atol=1e-3)
    assert expected.to_dataframe().stage.tolist() == expected.stages
    assert {text.get_text() for text in expected.plot().get_yticklabels()} == set(NAMES)
    with pytest.raises(sleepnet.SleepnetError, match="rate="):
        sleepnet.score(np.zeros(9000), loaded)


def test_the_clinical_night_in_any_unit_or_rate(shared, tmp_path):
    authors, path = (
        sleepnet.load_model(shared / "authors-checkpoints/1chan_eeg"),
        shared / "ucddb/ucddb018.edf",
    )
    own = sleepnet.score(path, authors)
    assert own.agreement(sleepnet.read_hypnogram(path.with_suffix(".txt")))["kappa"] >= 0.70
    samples = edfio.read_edf(path).signals[0].data * 125
    for unit, size, rate in ((b"mV", 1e3, 128), (b"V", 1e6, 128), (b"uV", 1, 256)):
        signal = [("EEG", resample_poly(samples, rate, 128) / size)]
        copy = write_raw_edf(tmp_path / "a.edf", signal, rate, unit=unit, limit=500 / size)
        assert sleepnet.score(copy, authors).agreement(own)["accuracy"] >= 0.97
    unadapted = np.load(shared / "authors-checkpoints/ucddb018-expected.npz")["probabilities"]
    assert np.allclose(
        sleepnet.score(path, authors, adapt=False).probabilities, unadapted, atol=1e-3
    )
