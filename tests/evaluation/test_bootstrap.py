import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from sleepnet.evaluation import bootstrap
from sleepnet.evaluation.bootstrap import (
    MIN_SUBJECTS,
    Estimate,
    estimates,
    paired_difference,
    verdict,
)


def by_subject(accuracies):
    matrices = np.zeros((len(accuracies), 5, 5))
    matrices[:, 0, 0], matrices[:, 1, 0] = 1000 * accuracies, 1000 * (1 - accuracies)
    return matrices


def test_the_bootstrap_is_over_subjects_and_paired():
    accuracies = np.random.default_rng(0).normal(0.75, 0.08, 60)
    interval = estimates(by_subject(accuracies))["accuracy"]
    assert interval.high - interval.low == pytest.approx(
        2 * 1.96 * accuracies.std() / 60**0.5, rel=0.1
    )
    gain = paired_difference(by_subject(accuracies + 0.005), by_subject(accuracies), "accuracy")
    assert (gain.low, gain.high) == pytest.approx((0.005, 0.005))


@pytest.mark.parametrize(
    ("low", "high", "better", "alike"),
    [
        (0.2, 0.8, "holds", "holds"),
        (-3, -2, "reversed", "reversed"),
        (-0.5, 2, "undecided", "undecided"),
    ],
)
def test_verdicts(low, high, better, alike):
    difference = Estimate((low + high) / 2, low, high)
    assert (verdict(difference, 8), verdict(difference, 8, margin=1)) == (better, alike)
    assert verdict(difference, MIN_SUBJECTS - 1) == "too few subjects"


@pytest.mark.parametrize("subjects", [MIN_SUBJECTS, 15, 20])
def test_false_decisions_stay_under_seven_per_cent(subjects, monkeypatch):
    """Two systems that are equally good on average, on subjects with one night or two."""
    monkeypatch.setattr(bootstrap, "RESAMPLES", 200)
    rng, trials, decided = np.random.default_rng(subjects), 1500, 0
    for _ in range(trials):
        epochs = rng.integers(1, 3, subjects) * rng.integers(700, 1200, subjects)
        right = rng.binomial(
            epochs, expit(rng.normal(1.4, 0.4, subjects) + rng.normal(0, 0.1, (2, subjects)))
        )
        first, second = (by_subject(own / epochs) * epochs[:, None, None] for own in right)
        decided += verdict(paired_difference(first, second, "accuracy"), subjects) != "undecided"
    assert 0.03 < decided / trials <= 0.07


def test_with_equal_subjects_the_interval_is_students():
    accuracies = np.random.default_rng(1).normal(0.75, 0.05, 9)
    found = estimates(by_subject(accuracies))["accuracy"]
    expected = stats.ttest_1samp(accuracies, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected, abs=0.002)
    assert np.isnan(estimates(by_subject(accuracies[:1]))["accuracy"].low)


@pytest.mark.parametrize("seed_deviation", [0.02, 0.15])
def test_with_three_seeds_false_decisions_stay_under_seven_per_cent(seed_deviation, monkeypatch):
    """A seed moves all subjects together, which resampling the subjects cannot see."""
    monkeypatch.setattr(bootstrap, "RESAMPLES", 100)
    rng, trials, decided, by_one_seed = np.random.default_rng(0), 400, 0, 0
    for _ in range(trials):
        logits = rng.normal(1.4, 0.4, 15) + rng.normal(0, 0.1, (2, 1, 15))
        logits = logits + rng.normal(0, seed_deviation, (2, 3, 1))
        first, second = by_subject(expit(logits).ravel()).reshape(2, 3, 15, 5, 5)
        decided += verdict(paired_difference(first, second, "accuracy"), 15) != "undecided"
        pooled = paired_difference(first.sum(axis=0), second.sum(axis=0), "accuracy")
        by_one_seed += verdict(pooled, 15) != "undecided"
    assert 0.01 < decided / trials <= 0.07
    assert by_one_seed / trials > 0.3 or seed_deviation < 0.1


def test_a_paired_interval_and_its_p_value_are_students_and_may_cross_zero():
    rng = np.random.default_rng(2)
    first = rng.normal(0.75, 0.05, 12)
    second = first + rng.normal(0, 0.04, 12)
    expected, pair = stats.ttest_rel(first, second), (by_subject(first), by_subject(second))
    found = paired_difference(*pair, "accuracy")
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval(), abs=0.001)
    assert found.low < -0.01 and found.high > 0.01
    assert bootstrap.paired_p_value(*pair, "accuracy") == pytest.approx(expected.pvalue, abs=0.02)


@pytest.mark.parametrize("seeds", [2, 3])
def test_with_equal_subjects_only_the_seeds_count_and_the_test_is_welchs(seeds):
    first, second = np.array([0.70, 0.74, 0.75])[:seeds], np.array([0.71, 0.70, 0.68])[:seeds]
    pair = [by_subject(own.repeat(9)).reshape(seeds, 9, 5, 5) for own in (first, second)]
    expected = stats.ttest_ind(first, second, equal_var=False)
    found = paired_difference(*pair, "accuracy")
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval())
    assert bootstrap.paired_p_value(*pair, "accuracy") == pytest.approx(expected.pvalue)
    alone = bootstrap.estimate(pair[0], "accuracy")
    assert (alone.low, alone.high) == pytest.approx(
        stats.ttest_1samp(first, 0).confidence_interval()
    )


def test_intervals_stay_within_what_a_metric_can_be_and_p_values_have_ends():
    wild, same = by_subject(np.array([0.05, 0.9])), by_subject(np.full(9, 0.7))
    wild[:, 1, 1] = 100
    for found in (estimates(wild), {m: bootstrap.estimate(wild, m) for m in ("accuracy", "kappa")}):
        assert (found["accuracy"].low, found["accuracy"].high, found["kappa"].low) == (0, 1, -1)
    assert paired_difference(wild, wild[::-1], "accuracy").low == -1
    share = bootstrap.share(np.array([1, 19]), np.array([10, 30]))
    assert (share.value, share.low, share.high) == (0.5, 0, 1)
    assert bootstrap.paired_p_value(same, same, "accuracy") == 1
    assert bootstrap.paired_p_value(same, by_subject(np.full(9, 0.6)), "accuracy") == 1e-12
    assert np.isnan(bootstrap.paired_p_value(same[:1], same[:1], "accuracy"))
    edges = [(0, 1), (-1, 0), (-1, 0.5), (-0.5, 1), (1, 2), (-2, -1), (1.5, 2)]
    assert [verdict(Estimate(0, *ends), 8) for ends in edges[:2]] == ["undecided"] * 2
    alike = [verdict(Estimate(0, *ends), 8, margin=1) for ends in edges[2:]]
    assert alike == ["undecided"] * 4 + ["reversed"]


@pytest.mark.parametrize("sizes", [[1, 1, 1, 1, 1, 9], [1, 1, 1, 9, 9, 9]])
def test_the_standard_error_is_the_larger_of_the_bootstraps_and_the_jackknifes(sizes):
    wholes = 1000.0 * np.array(sizes)
    parts = wholes * [0.4, 0.6, 0.45, 0.5, 0.5, 0.51]
    counts = np.random.default_rng(5).multinomial(6, np.full(6, 1 / 6), 40_000)
    by_bootstrap = np.var(counts @ parts / (counts @ wholes)) * 6 / 5
    by_jackknife = np.var((parts.sum() - parts) / (wholes.sum() - wholes)) * 5
    assert abs(np.log(by_bootstrap / by_jackknife)) > 0.3
    expected = stats.t.ppf(0.975, 5) * max(by_bootstrap, by_jackknife) ** 0.5
    found = bootstrap.share(parts, wholes)
    assert found.high - found.value == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("seeds", [4, 5])
def test_from_five_seeds_on_the_degrees_of_freedom_are_joined(seeds):
    by_seed, subjects = np.linspace(-0.03, 0.03, seeds), np.linspace(0.6, 0.7, 9)
    matrices = by_subject((by_seed[:, None] + subjects).ravel()).reshape(seeds, 9, 5, 5)
    variances = np.array([stats.sem(by_seed), stats.sem(subjects)]) ** 2
    freedom = np.array([seeds - 1, 8])
    if seeds == 5:
        freedom = variances.sum() ** 2 / np.sum(variances**2 / freedom)
    expected = np.sqrt(np.sum(stats.t.ppf(0.975, freedom) ** 2 * variances))
    found = bootstrap.estimate(matrices, "accuracy")
    assert found.high - found.value == pytest.approx(expected, rel=0.02)
