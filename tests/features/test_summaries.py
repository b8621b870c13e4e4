import numpy as np
from scipy.stats import rankdata

from sleepnet.features.summaries import (
    BAND_VALUES,
    TYPICAL_SPREAD,
    ranked_summaries,
    summaries_of_any_length,
)


def epochs(count):
    rng = np.random.default_rng(0)
    return rng.normal(0, 20, (count, 3000)) * rng.lognormal(0, 0.5, (count, 1))


def test_ranks_are_scipys_and_flagged_epochs_shift_nothing():
    signal, flagged = epochs(40), np.arange(40) >= 30
    signal[1], signal[flagged] = signal[0], 0
    found = ranked_summaries(signal, flagged)
    assert np.isfinite(found).all()
    relative, measured, ranks = found[:30].transpose(1, 0, 2)
    assert np.allclose(relative, measured - np.median(measured, axis=0), atol=1e-4)
    shares = (rankdata(measured, axis=0) - 0.5) / 30
    assert np.allclose(ranks, (shares - 0.5) * 3 * TYPICAL_SPREAD, atol=1e-5)


def test_an_amplifiers_gain_moves_only_the_measured_values():
    signal, flagged = epochs(20), np.zeros(20, bool)
    change = ranked_summaries(10 * signal, flagged) - ranked_summaries(signal, flagged)
    assert np.allclose(change[:, 1, :BAND_VALUES], 20, atol=0.01)
    assert np.allclose(change[:, [0, 2]], 0, atol=0.01)


def test_only_a_whole_night_has_values_that_are_relative_to_it():
    signal = epochs(600)
    whole, nap = (summaries_of_any_length(signal, np.arange(600) < bad) for bad in (0, 1))
    assert np.array_equal(whole, ranked_summaries(signal, np.zeros(600, bool)))
    assert not nap[:, [0, 2]].any() and np.array_equal(nap[:, 1], whole[:, 1])
