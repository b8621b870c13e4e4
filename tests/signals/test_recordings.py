import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

from sleepnet import SleepnetError, read_night
from sleepnet.features.views import VIEWS
from sleepnet.signals.recording import open_recording
from tests.making import noise, write_annotations, write_raw_edf


@pytest.fixture
def clean(tmp_path):
    return write_raw_edf(tmp_path / "clean.edf", [("C4-M1", noise(120))])


def test_samples_equal_pyedflibs(shared):
    path = shared / "vendor-files/subsecond-start.edf"
    recording = open_recording(path)
    with pytest.importorskip("pyedflib").EdfReader(str(path)) as reader:
        first, expected = recording.channels[0], reader.readSignal(0)
    assert recording.length(first) == len(expected)
    for part in ((0, len(expected)), (700, 701), (1000, 5001)):
        assert np.allclose(recording.read(first, *part), expected[slice(*part)])


@pytest.mark.parametrize(
    ("unit", "size"),
    [(b"V", 1e6), (b"mV", 1e3), (b"UV", 1), (b"\xb5V", 1), ("µV".encode(), 1), ("μV".encode(), 1)],
)
def test_every_voltage_unit_gives_microvolts(tmp_path, clean, unit, size):
    path = tmp_path / "a.edf"
    write_raw_edf(path, [("C4-M1", noise(120) / size)], unit=unit, limit=1000 / size)
    night = read_night(path)
    assert np.allclose(night.lead("eeg").epochs, read_night(clean).lead("eeg").epochs, atol=0.04)
    assert night.leads[0].has_unit


@pytest.mark.parametrize("unit", [b"", b"V", b"mV", b"degC"])
def test_a_blank_or_wrong_unit_warns_until_it_is_stated(tmp_path, clean, caplog, unit):
    path = write_raw_edf(tmp_path / "a.edf", [("C4-M1", noise(120))], unit=unit)
    assert not read_night(path).leads[0].has_unit
    assert "--unit" in caplog.text
    stated = read_night(path, unit="2uV")
    assert stated.leads[0].has_unit
    assert np.allclose(stated.lead("eeg").epochs, 2 * read_night(clean).lead("eeg").epochs)


@pytest.mark.parametrize("requested", [None, "C4-M1", "c4:a1"])
def test_single_electrodes_are_subtracted(tmp_path, clean, requested):
    common = noise(120, seed=1)
    leads = write_raw_edf(tmp_path / "a.edf", [("M1", common), ("C4", noise(120) + common)])
    stored = read_night(clean, eeg=requested).lead("eeg").epochs
    assert np.allclose(read_night(leads, eeg=requested).lead("eeg").epochs, stored, atol=0.06)


@pytest.mark.parametrize("rate", [125, 128, 200, 250, 256, 500, 512, 199.9])
def test_resampling_does_not_alias_or_drift(tmp_path, rate):
    def wave(own_rate, hz):
        return 50 * np.sin(2 * np.pi * hz * np.arange(round(1800 * own_rate)) / own_rate)

    signals = [("C4-M1", wave(rate, 7) + wave(rate, 61)), ("E1-M2", wave(110, 3), 110)]
    night = read_night(write_raw_edf(tmp_path / "a.edf", signals, rate, seconds=10))
    for role, hz in (("eeg", 7), ("eog", 3)):
        assert np.abs(night.lead(role).epochs[-2] - wave(100, hz)[-6000:-3000]).max() < 0.5


def test_a_low_rate_warns_once(shared, caplog):
    assert len(read_night(shared / "telemetry-20hz/ST7012.edf")) == 1040
    assert caplog.text.count("above 10 Hz is missing") == 1


@pytest.mark.parametrize("name", ["é t.EDF", "a.rec", "a.bdf"])
def test_names_and_bdf(tmp_path, clean, name):
    path = write_raw_edf(tmp_path / "ü b" / name, [("C4-M1", noise(120))], bdf="bdf" in name)
    assert np.allclose(
        read_night(path).lead("eeg").epochs, read_night(clean).lead("eeg").epochs, atol=0.04
    )


@pytest.mark.parametrize(
    ("records", "cut", "epochs"), [(-1, 0, 4), (500, 0, 4), (60, 0, 4), (120, 7, 3)]
)
def test_every_whole_record_is_read(tmp_path, caplog, records, cut, epochs):
    path = write_raw_edf(tmp_path / "a.edf", [("C4-M1", noise(120))], records=records)
    path.write_bytes(path.read_bytes()[: -cut or None])
    assert len(read_night(path)) == epochs
    assert "Every whole record" in caplog.text


def test_an_odd_header_is_read_with_an_unknown_time(tmp_path):
    options = {"seconds": 0.5, "limit": 999.5, "patient": "Zoë".encode("latin-1")}
    tidy = write_raw_edf(tmp_path / "a.edf", [("C4-M1", noise(120))], **options)
    odd = tmp_path / "b.edf"
    content = tidy.read_bytes().replace(b"0.5 ", b"0,5 ", 1).replace(b"999.5", b"999,5")
    odd.write_bytes(content.replace(b"02.01.2023.00.00", b"42.00.0026.00.99"))
    assert read_night(odd).start is None
    assert np.array_equal(read_night(odd).lead("eeg").epochs, read_night(tidy).lead("eeg").epochs)


def test_gaps_keep_true_times(tmp_path):
    onsets = [*range(70), *range(140, 210)]
    samples = noise(140)
    night = read_night(write_raw_edf(tmp_path / "a.edf", [("C4-M1", samples)], onsets=onsets))
    assert night.onsets.tolist() == [0, 30, 150, 180]
    assert night.segments.tolist() == [0, 0, 1, 1]
    assert np.allclose(night.lead("eeg").epochs[2], samples[8000:11000] - samples.mean(), atol=0.04)


@pytest.mark.parametrize("fault", ["flat", "rail", "clipped", "faint"])
def test_bad_signal_is_flagged_and_leaves_the_scaling_alone(fault):
    sound = noise(3000)
    bad = noise(1500, seed=1)
    bad = {
        "flat": 0 * bad,
        "rail": 0 * bad + 500,
        "clipped": np.clip(bad * 90, -500, 500),
        "faint": bad / 500,
    }
    night = read_night(np.concatenate([sound, bad[fault]]), rate=100)
    assert night.lead("eeg").flagged.tolist() == [False] * 100 + [True] * 50
    for view in ("night-spectrogram", "summaries"):
        values = VIEWS[view].compute(night, night.lead("eeg"))
        assert np.isfinite(values).all()
        alone = read_night(sound, rate=100)
        assert np.allclose(values[:100], VIEWS[view].compute(alone, alone.leads[0]), atol=0.02)


def test_memory_follows_the_chosen_channel(tmp_path):
    path = tmp_path / "a.edf"
    write_raw_edf(
        path, [("C4-M1", noise(1))] + [(f"X{i}", noise(1)) for i in range(255)], records=-1
    )
    with path.open("r+b") as file:
        file.truncate(257 * 256 + 6000 * 256 * 200)  # 300 MB, sparse
        first = noise(1).astype("<i2").tobytes()
        for record in range(6000):
            file.seek(257 * 256 + record * 256 * 200)
            file.write(first)
    tracemalloc.start()
    assert len(read_night(path)) == 200
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 4


def test_what_is_no_recording_is_refused(tmp_path):
    (tmp_path / "empty.edf").touch()
    (tmp_path / "text.edf").write_text("W\nN1\n" * 200)
    write_annotations(tmp_path / "stages.edf", [(0, 30, "Sleep stage W")])
    write_raw_edf(tmp_path / "huge.edf", [("C4-M1", noise(60))], records=99_999_999)
    write_raw_edf(tmp_path / "short.edf", [("C4-M1", noise(29))])
    causes = {
        "empty": "empty",
        "text": "not an EDF",
        "stages": "hypnogram",
        "huge": "limit",
        "short": "30 s",
        "absent": "no such file",
    }
    for name, cause in causes.items():
        with pytest.raises(SleepnetError, match=rf"{name}\.edf.*{cause}"):
            read_night(tmp_path / f"{name}.edf")


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_header_gives_a_night_or_our_error(tmp_path, seed):
    rng = np.random.default_rng(seed)
    signals = [("C4-M1", noise(60)), ("LOC", noise(60))]
    path = write_raw_edf(tmp_path / "a.edf", signals, onsets=range(60) if seed % 2 else None)
    original, read = path.read_bytes(), 0
    junk = [
        b"-1",
        b"0",
        b"99999999",
        b"1e99",
        b"1e-99",
        b"nan",
        b"",
        b"\xff\0",
        b"1,5",
        b".0000001",
    ]
    for _ in range(120):
        content = bytearray(original)
        for at in rng.integers(168, 1300, rng.integers(1, 4)):
            value = junk[rng.integers(len(junk))].ljust(8) if rng.random() < 0.7 else rng.bytes(8)
            content[at - at % 8 : at - at % 8 + 8] = value
        path.write_bytes(content[: rng.integers(len(content))] if rng.random() < 0.1 else content)
        with suppress(SleepnetError):
            assert all(np.isfinite(lead.epochs).all() for lead in read_night(path).leads)
            read += 1
    assert 10 < read < 120


def test_a_night_past_a_limit_is_refused_before_it_is_read(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("sleepnet.signals.edf.MAX_SAMPLES", 5999)
    monkeypatch.setattr("sleepnet.signals.identity.records_in_blocks", None)
    path = write_raw_edf(tmp_path / "a.edf", [("C4-M1", noise(60)), ("Chin", noise(60, 50), 50)])
    assert "6,000 samples" in cli("score", path, "--out", tmp_path / "out", code=2).err
    path = write_raw_edf(tmp_path / "a.edf", [("C4-M1", noise(60))], records=864_001)
    assert "241 hours of signal, and the limit is 240" in cli("inspect", path, code=2).err
