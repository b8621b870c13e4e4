"""Each kind of fault is found where it was put, at any rate, and intact nights have none."""

import edfio
import numpy as np
import pytest
from scipy.signal import lfilter, resample_poly

import sleepnet
from sleepnet.signals import trace
from sleepnet.signals.faults import FAILED, Fault
from tests.making import simulated, slow_noise, write_raw_edf

EPOCHS = 200


def kinds(rate):
    time = np.arange(EPOCHS * 30 * rate) / rate
    white = np.random.default_rng(rate).normal(size=len(time))
    hum, slow = np.sin(2 * np.pi * 60 * time + 1), lfilter([0.3], [1, -0.95], white)
    return {
        "at the rail": (0 * white + 3000, Fault.FLAT),
        "flickering": (0.06 * np.round(white / 2) + 40, Fault.FLAT),
        "missing": (np.nan * white, Fault.FLAT),
        "swinging between the rails": (np.clip(1e5 * slow, -3000, 3000), Fault.STUCK),
        "white noise": (20 * white, Fault.NOISE),
        "swelling noise": (20 * white * np.exp(np.sin(time / 20)), Fault.NOISE),
        "hum alone": (300 * hum, Fault.NOISE),
        "hum on a drift": (100 * hum + 2 * np.cumsum(white) + 5 * white, Fault.NOISE),
        "a test signal": (50 * np.sin(2 * np.pi * 10 * time), Fault.NOISE),
        "far too large": (3000 * slow * np.exp(np.sin(time / 20)), Fault.HUGE),
    }


@pytest.fixture(scope="module")
def eeg(shared):
    return 125 * edfio.read_edf(shared / "ucddb/ucddb018.edf").signals[0].data[: EPOCHS * 3840]


def faults_of(signal, rate, label="C4-M1"):
    return sleepnet.read_night(signal, rate=rate, labels=[label]).leads[0].faults


@pytest.mark.parametrize("rate", [100, 250])
def test_each_kind_is_found_where_it_is(eeg, rate):
    intact, rng = resample_poly(eeg, rate, 128), np.random.default_rng(rate)
    assert not faults_of(intact, rate).any()
    for name, (samples, fault) in kinds(rate).items():
        first, count = int(rng.choice([0, 57, 140])), int(rng.choice([12, 60]))
        signal, part = intact.copy(), slice(first * 30 * rate, (first + count) * 30 * rate)
        signal[part] = samples[part]
        found = faults_of(signal, rate)
        assert np.flatnonzero(found & FAILED).tolist() == list(range(first, first + count)), name
        assert np.mean(found[first:][:count] & fault > 0) > 0.8, name


@pytest.mark.parametrize(("seconds", "failed"), [(90, 0), (120, 4), (130, 4), (140, 5)])
def test_a_fault_must_last_two_minutes_and_fill_half_an_epoch(seconds, failed):
    signal = simulated(40)[1]["eeg"]
    signal[30_000:][: 100 * seconds] = 0
    assert np.count_nonzero(faults_of(signal, 100) & FAILED) == failed


def test_slow_noise_fails_after_half_an_hour_and_is_only_reported_if_it_is_all(eeg):
    noise, signal = 3 * slow_noise(EPOCHS * 30, 128), eeg.copy()
    signal[50 * 3840 : 130 * 3840] = noise[: 80 * 3840]
    assert np.flatnonzero(faults_of(signal, 128)).tolist() == list(range(50, 130))
    assert set(faults_of(noise, 128)) == {Fault.UNCHANGING}


def test_muscle_is_no_fault_of_an_emg():
    signal = np.random.default_rng(0).normal(size=3000 * 20)
    signal[:15_000] = 0
    assert faults_of(signal, 100, "Chin").tolist() == [Fault.FLAT] * 5 + [0] * 15


def test_intact_nights_lose_only_epochs_that_are_flat(shared):
    paths = [*shared.glob("telemetry-20hz/*.edf"), shared / "ucddb/ucddb018.edf"]
    paths += [shared / f"vendor-files/{name}" for name in ("nox-a1.edf", "short-psg.bdf")]
    for path in [*paths, shared / "vendor-files/subsecond-start.edf"]:
        night = sleepnet.read_night(path)
        for lead in night.leads:
            assert set(lead.faults) <= {0, Fault.FLAT}, (path, lead.label)
            assert (lead.still[lead.faults > 0].mean(axis=1) > 0.4).all()


@pytest.mark.parametrize(("rate", "seconds"), [(256, 1), (100, 1), (1001 / 4, 4)])
def test_a_night_in_blocks_equals_the_whole(tmp_path, monkeypatch, rate, seconds):
    signal = 300 + slow_noise(1600, rate) * np.exp(np.sin(np.arange(1600 * rate) / rate / 20))
    signal[round(400 * rate) : round(600 * rate)] = 900
    onsets = [*range(0, 700, seconds), *range(800, 1700, seconds)]
    path = write_raw_edf(
        tmp_path / "a.edf", [("EEG", signal)], rate, seconds=seconds, onsets=onsets
    )
    whole, sizes, read = sleepnet.read_night(path), [], trace.Trace._read
    monkeypatch.setattr(trace, "HELD_SAMPLES", 1000)
    monkeypatch.setattr(trace, "BLOCK_SAMPLES", 120 * rate)
    monkeypatch.setattr(trace.Trace, "_read", lambda *a: sizes.append(a[2] - a[1]) or read(*a))
    parts = sleepnet.read_night(path)
    assert max(sizes) < 280 * rate and whole.leads[0].faults.any()
    (ours,), (theirs,) = parts.leads, whole.leads
    assert np.allclose(ours.epochs, theirs.epochs, atol=1e-3)
    assert np.allclose(ours.band_limited, theirs.band_limited, atol=1e-3)
    assert np.array_equal(ours.faults, theirs.faults)
    assert np.array_equal(ours.flagged, theirs.flagged)
