"""The rules that judge a lead, each at its stated limit or against a plain calculation."""

from itertools import groupby, pairwise

import numpy as np
import pytest
from scipy.signal import spectrogram

import sleepnet
from sleepnet.signals import faults
from sleepnet.signals.faults import Fault
from sleepnet.signals.heartbeats import shows_heartbeats
from sleepnet.signals.trace import Block
from tests.making import slow_noise


def lively(epochs, rate=100):
    """Slow noise whose size changes every ten seconds, as that of EEG does."""
    sizes = np.tile([0.8, 1.25], 3 * epochs // 2).repeat(10 * rate)
    return slow_noise(30 * epochs, rate) * sizes


def faults_of(signal, rate=100, label="C4-M1"):
    return sleepnet.read_night(signal, rate=rate, labels=[label]).choices[0].faults.tolist()


@pytest.mark.parametrize(
    ("label", "factor", "fault"),
    [
        ("C4-M1", 1 / 14, Fault.FLAT),
        ("C4-M1", 1 / 6, 0),
        ("C4-M1", 20, 0),
        ("C4-M1", 45, Fault.HUGE),
        ("E1-M2", 65, 0),
        ("E1-M2", 150, Fault.HUGE),
    ],
)
def test_the_limits_of_amplitude(label, factor, fault):
    signal = lively(80)
    signal[30_000:48_000] *= factor
    assert faults_of(signal, label=label) == [0] * 10 + [fault] * 6 + [0] * 64


@pytest.mark.parametrize(("mains", "rate"), [(50, 200), (60, 200), (60, 100)])
@pytest.mark.parametrize(("epochs", "size", "marked"), [(10, 3, 10), (9, 3, 0), (10, 0.5, 0)])
def test_hum_is_reported_once_it_is_strong_for_five_minutes(mains, rate, epochs, size, marked):
    signal, time = lively(30, rate), np.arange(epochs * 30 * rate) / rate
    signal[90 * rate :][: len(time)] += (
        size * signal.std() * 2**0.5 * np.sin(2 * np.pi * mains * time)
    )
    assert faults_of(signal, rate) == [0] * 3 + [Fault.HUM] * marked + [0] * (27 - marked)


@pytest.mark.parametrize("rate", [20, 128])
def test_the_band_powers_are_scipys(rate):
    samples = slow_noise(120, rate) + 50 + 9 * np.sin(np.arange(120 * rate) * 2.4)
    block = Block(samples, None, np.arange(120) * rate)
    power, is_white, _, _, levels, shapes = faults._block_spectra(block, rate, "eog")
    window = np.hanning(2 * rate)
    hertz, _, each = spectrogram(samples, rate, window, noverlap=0, scaling="spectrum")
    mean = each.T.reshape(12, 5, -1).mean(axis=1) * window.sum() ** 2 / 2
    top = min(0.45 * rate, 30)
    assert power == pytest.approx(mean[:, (hertz >= 1) & (hertz < top)].sum(axis=1), rel=1e-3)
    edges = np.linspace(1.4**0.5, top**0.5, 7) ** 2
    bands = [mean[:, (hertz >= low) & (hertz < high)] for low, high in pairwise(edges)]
    logs = np.log([band.mean(axis=1) for band in bands]).T
    weights = np.array([faults._precision(band.shape[1]) for band in bands])
    assert levels == pytest.approx(logs * weights**0.5, rel=1e-3)
    relative = logs - (logs @ weights / weights.sum())[:, None]
    assert shapes == pytest.approx(relative * (1.2 * weights) ** 0.5, abs=0.01)
    assert rate < 60 or not is_white.any()


def test_white_noise_has_an_unrest_of_one_in_each_band():
    samples = np.random.default_rng(0).normal(size=100 * 30_000)
    found = faults._block_spectra(Block(samples, None, np.arange(30_000) * 100), 100, "eog")
    assert found[4].std(axis=0) == pytest.approx(np.ones(6), abs=0.06)
    assert found[1].mean() > 0.99 and not found[2].any()


def test_steady_and_lasting_stretches_against_plain_loops():
    rng = np.random.default_rng(0)
    for _ in range(200):
        levels, among = rng.normal(size=(12, 3)), rng.random(12) < 0.85
        expected, length = np.zeros(12, bool), rng.integers(2, 14)
        for part in (slice(at, at + length) for at in range(13 - length)):
            expected[part] |= among[part].all() and levels[part].var(axis=0, ddof=1).mean() < 0.81
        assert faults._steady(levels, length, 0.9, among).tolist() == expected.tolist()
        marks = rng.random(20) < 0.5
        runs = [(mark, len(list(run))) for mark, run in groupby(marks)]
        inner = range(1, len(runs) - 1)
        closed = [m or (n <= 2 and at in inner) for at, (m, n) in enumerate(runs) for _ in range(n)]
        kept = [m and len(own) >= 4 for m, run in groupby(closed) for own in [[*run]] for _ in own]
        assert faults._lasting(marks, 4).tolist() == kept


@pytest.mark.parametrize(
    ("before", "after", "apart"), [(1.6, -1.6, True), (1.4, 1.6, False), (1.6, 1.4, False)]
)
def test_steady_noise_must_begin_and_end_abruptly(before, after, apart):
    levels = np.r_[[0] * 30, [before] * 10, [0] * 40, [after] * 10, [0] * 30][:, None] + [3, 5]
    assert faults._stands_apart(levels, slice(40, 80)) is apart


@pytest.mark.parametrize(
    ("intervals", "height", "found"),
    [
        ([1.0], 5, True),
        ([0.4], 5, True),
        ([1.5], 20, True),
        ([2.1], 20, False),
        ([1.0], 0.5, False),
        ([0.95, 1.05], 5, True),
        ([0.5, 1.3, 0.7, 1.6, 0.95], 5, False),
        ([0.5, 1.3, 0.7, 1.6, 0.95], 14, True),
    ],
)
def test_heartbeats_are_regular_or_tall(intervals, height, found):
    time = np.arange(2000) / 200
    beats = np.cumsum(np.resize(intervals, 30)) - 0.2
    since = time - beats[beats < 9.9, None]
    spikes = (np.exp(-((since / 0.03) ** 2)) * np.cos(2 * np.pi * 20 * since)).sum(axis=0)
    background = 0.9 * np.sin(2 * np.pi * 14 * time) + 40 * np.sin(2 * np.pi * 2 * time) + 100
    assert shows_heartbeats((background + height * spikes)[None], 200).tolist() == [found]
