"""The rules that judge a lead, each at its stated limit or against a plain calculation."""

from itertools import groupby, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import get_window, spectrogram
from scipy.special import polygamma

import sleepnet
from sleepnet.signals import faults
from sleepnet.signals.faults import Fault, shows_heartbeats
from sleepnet.signals.trace import Block
from tests.making import slow_noise


def lively(epochs, rate=100):
    """Slow noise whose size changes every ten seconds, as that of EEG does."""
    sizes = np.tile([0.8, 1.25], 3 * epochs // 2).repeat(10 * rate)
    return slow_noise(30 * epochs, rate) * sizes


def faults_of(signal, rate=100, label="C4-M1"):
    return sleepnet.read_night(signal, rate=rate, labels=[label]).leads[0].faults.tolist()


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


def swaying(windows, unrest, around=0.0):
    """Band powers that go up and down in turn, with about that deviation."""
    return around + np.resize([unrest, -unrest], windows)[:, None] * np.ones(6)


def marked(fault, levels, role="eeg", rate=100, dead=(), **given):
    """The first and last window of each stretch with that fault, from made-up spectra."""
    count = len(levels)
    found = {"power": np.ones(count), "levels": levels, "shapes": swaying(count, 5)}
    for name in ("is_white", "has_hum", "has_heartbeats"):
        found[name] = np.isin(range(count), given.pop(name, ()))
    is_dead = np.isin(range(count), dead)
    spectra, trace = faults._Spectra(**found | given), SimpleNamespace(rate=rate)
    marks = faults._from_spectra(spectra, is_dead, is_dead, role, trace)[fault]
    return [(run.start, run.stop - 1) for run in faults.runs_of(marks)]


def amid_sleep(stretch, around=30):
    return np.vstack([swaying(around, 5, 50), stretch, swaying(around, 5, 50)])


@pytest.mark.parametrize(
    ("windows", "unrest", "expected"), [(12, 0.37, [(30, 41)]), (11, 0.1, []), (12, 0.4, [])]
)
def test_a_tone_is_two_minutes_of_next_to_no_unrest(windows, unrest, expected):
    assert marked(Fault.NOISE, amid_sleep(swaying(windows, unrest))) == expected


@pytest.mark.parametrize(
    ("windows", "unrest", "white", "rate", "expected"),
    [
        (18, 1.3, range(30, 48), 60, [(30, 47)]),
        (18, 1.3, {*range(30, 48)} - {38, 39}, 60, [(30, 47)]),
        (18, 1.3, {*range(30, 48)} - {38, 39, 40}, 60, []),
        (18, 1.3, range(30, 48), 59, []),
        (17, 1.0, range(25, 55), 100, []),
        (18, 1.35, range(30, 48), 100, []),
        (18, 1.0, (), 100, []),
    ],
)
def test_white_noise_is_three_minutes_of_a_level_spectrum(windows, unrest, white, rate, expected):
    shapes = amid_sleep(swaying(windows, unrest))
    levels = swaying(len(shapes), 5)
    assert marked(Fault.NOISE, levels, rate=rate, shapes=shapes, is_white=[*white]) == expected


def test_hum_is_a_failure_only_where_nothing_lives_under_it():
    hum = [*range(30, 40), *range(46, 60)]
    for unrest, expected in ((1.09, [(30, 59)]), (1.11, [])):
        levels = amid_sleep(np.vstack([[[9] * 6], swaying(28, unrest), [[9] * 6]]))
        assert marked(Fault.NOISE, levels, has_hum=hum) == expected
        assert marked(Fault.HUM, levels, has_hum=hum) == [(30, 59)]
    assert marked(Fault.HUM, levels, has_hum=hum[1:]) == []
    for lively_window in (31, 58):
        levels = amid_sleep(swaying(30, 1))
        levels[lively_window] = 9
        assert marked(Fault.NOISE, levels, has_hum=hum) == []


def test_noise_like_eeg_must_be_steady_for_half_an_hour():
    assert marked(Fault.NOISE, amid_sleep(swaying(180, 1.06))) == [(30, 209)]
    assert marked(Fault.NOISE, amid_sleep(swaying(179, 1.0))) == []
    assert marked(Fault.NOISE, amid_sleep(swaying(180, 1.07))) == []
    assert marked(Fault.NOISE, amid_sleep(swaying(180, 1.0)), "eog") == []
    assert marked(Fault.UNCHANGING, amid_sleep(swaying(180, 1.0))) == []


@pytest.mark.parametrize(
    ("lively", "dead", "fault"),
    [(5, (), Fault.UNCHANGING), (6, (), Fault.NOISE), (20, range(15), Fault.UNCHANGING)],
)
def test_a_lead_that_is_steady_nearly_throughout_is_only_reported(lively, dead, fault):
    levels = np.vstack([swaying(lively, 5, 50), swaying(200 - lively, 1)])
    for kind in (Fault.UNCHANGING, Fault.NOISE):
        assert marked(kind, levels, dead=dead) == ([(lively, 199)] if kind == fault else [])


def test_amplitudes_are_held_against_the_sound_windows_alone():
    power = np.r_[[1e-6] * 40, [4] * 14, 0.0399, 0.04, 3600, 3601, 40_000, 40_001]
    options = {"levels": swaying(60, 5), "dead": range(40), "power": power}
    assert marked(Fault.FLAT, **options) == [(0, 39), (54, 54)]
    assert marked(Fault.NOISE, **options) == [(0, 39), (54, 54)]
    assert marked(Fault.FLAT, **options, has_hum=range(25, 60)) == [(0, 39)]
    assert marked(Fault.HUGE, **options) == [(57, 59)]
    assert marked(Fault.HUGE, **options, role="eog") == [(59, 59)]


@pytest.mark.parametrize(
    ("beats", "expected"),
    [
        (range(100, 127), []),
        (range(100, 128), [(101, 127)]),
        ([*range(50, 100), *range(159, 210)], [(51, 209)]),
        ([*range(50, 100), *range(160, 210)], [(51, 99), (161, 209)]),
    ],
)
def test_heartbeats_must_fill_most_of_nine_minutes(beats, expected):
    assert marked(Fault.HEARTBEATS, swaying(300, 5), has_heartbeats=beats) == expected


def judged(seconds, still=(), clipped=(), role="emg"):
    """Each fault with its number of seconds, in order."""
    marks = {"still": np.isin(range(seconds), still), "clipped": np.isin(range(seconds), clipped)}
    found = faults.judge(SimpleNamespace(seconds=seconds), SimpleNamespace(**marks), role)
    return [(fault, len(list(run))) for fault, run in groupby(found.tolist())]


def test_a_lead_fails_after_two_minutes_and_short_pauses_belong_to_the_fault():
    flat, stuck = Fault.FLAT, Fault.STUCK
    assert judged(119, range(119)) == [(0, 119)]
    assert judged(125, range(120)) == [(flat, 125)]
    assert judged(300, range(14, 126)) == [(0, 10), (flat, 120), (0, 170)]
    assert judged(300, range(15, 126)) == [(0, 300)]
    assert judged(300, range(120), clipped=range(130)) == [(flat, 120), (stuck, 10), (0, 170)]
    assert judged(300, range(60), clipped=range(80, 130)) == [(flat, 60), (stuck, 70), (0, 170)]
    assert judged(300, range(60), clipped=range(90, 150)) == [(0, 300)]


def test_lesser_faults_count_after_five_minutes_of_signal_that_has_not_failed(monkeypatch):
    def found(beats):
        marks = {Fault.HEARTBEATS: np.isin(range(60), beats)}
        monkeypatch.setattr(faults, "_from_spectra", lambda *_: marks)
        return judged(600, range(120), role="eeg")[1:]

    monkeypatch.setattr(faults, "_spectra", lambda *_: None)
    assert found(range(42)) == [(Fault.HEARTBEATS, 300), (0, 180)]
    assert found(range(41)) == [(0, 480)]


def of_tones(rate, sizes):
    """Whether a minute of these tones is white, and whether it has hum."""
    time = np.arange(60 * rate) / rate
    phases = np.random.default_rng(0).uniform(0, 7, len(sizes))
    samples = sum(
        size * np.sin(2 * np.pi * hertz * time + phase)
        for (hertz, size), phase in zip(sizes.items(), phases, strict=True)
    )
    found = faults._block_spectra(Block(samples, None, np.arange(60) * rate), rate, "eog")
    return found[1].all(), found[2].all()


@pytest.mark.parametrize(
    ("rate", "hertz", "power", "has_hum"),
    [
        (200, 50, 3.1, True),
        (200, 50, 2.9, False),
        (200, 49, 3.1, True),
        (200, 60.5, 3.1, True),
        (200, 47.5, 9, False),
        (200, 62, 9, False),
        (85, 35, 3.1, True),
        (83, 33, 3.1, True),
        (82, 32, 9, False),  # too near the signal's own band to tell
    ],
)
def test_hum_has_three_times_the_signals_power_near_a_mains_line(rate, hertz, power, has_hum):
    assert of_tones(rate, {10: 1, hertz: power**0.5})[1] == has_hum


@pytest.mark.parametrize(("slow", "is_white"), [(1.9, True), (2.1, False)])
def test_a_spectrum_is_white_below_twice_as_much_slow_power_as_fast(slow, is_white):
    # Tones 1.5 Hz apart share no bin under a Hann window. The median bin is a side bin, at 1/4.
    fast = dict.fromkeys(np.arange(18.5, 30, 1.5), 1)
    assert of_tones(100, fast | dict.fromkeys((2, 3.5), (slow / 2) ** 0.5))[0] == is_white


def test_the_precision_of_a_band_is_that_of_simulated_noise():
    segments = np.random.default_rng(0).normal(size=(20_000, 5, 64)) * get_window("hann", 64)
    power = np.mean(np.abs(np.fft.rfft(segments)) ** 2, axis=1)
    for bins in (1, 2, 3, 12):
        variance = np.log(power[:, 8 : 8 + bins].mean(axis=1)).var()
        assert 1 / faults._precision(bins) == pytest.approx(variance, rel=0.04)
    # The mean of n bins varies by the sum of their squared correlations, 1, 4/9 and 1/36, over n².
    shared = toeplitz([1, 4 / 9, 1 / 36, 0, 0]).sum()
    assert 1 / faults._precision(5) == pytest.approx(polygamma(1, 5 * 25 / shared))


def test_the_spectra_of_a_signal_in_volts_have_the_same_shapes():
    large, small = (
        faults._block_spectra(Block(scale * lively(4), None, np.arange(120) * 100), 100, "eeg")
        for scale in (1, 1e-6)
    )
    assert 1e12 * small[0] == pytest.approx(large[0], rel=1e-3)
    assert small[-1] == pytest.approx(large[-1], abs=0.01)
