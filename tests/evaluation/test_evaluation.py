import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, softmax
from sklearn import metrics

from sleepnet import read_hypnogram
from sleepnet.evaluation import bootstrap, vote
from sleepnet.evaluation.bootstrap import (
    MIN_SUBJECTS,
    Estimate,
    estimates,
    paired_difference,
    verdict,
)
from sleepnet.evaluation.scores import (
    accuracy_after_review,
    confusion,
    expected_calibration_error,
    scores,
)
from sleepnet.evaluation.statistics import sleep_statistics
from sleepnet.evaluation.voting import aggregate
from sleepnet.reproduction.driver import Request, make_study


@pytest.mark.parametrize("seed", range(20))
def test_votes_follow_equations_5_and_6(seed):
    rng = np.random.default_rng(seed)
    epochs, tau = rng.integers(1, 12), rng.integers(4)
    heads = rng.dirichlet(np.ones(5), (epochs, 2 * tau + 1))
    for n in range(epochs):
        votes = np.array([heads[i, n - i + tau] for i in range(epochs) if abs(i - n) <= tau])
        assert np.allclose(vote(heads)[n], votes.prod(axis=0) / votes.prod(axis=0).sum())
        assert np.allclose(vote(heads, "additive")[n], votes.mean(axis=0))


def test_votes_survive_zeros_and_refuse_nonsense():
    assert np.allclose(vote(np.eye(5)[np.arange(12).reshape(4, 3) % 5]).sum(axis=1), 1)
    for bad in (np.ones((4, 2, 5)), np.ones((4, 5)), -np.ones((4, 3, 5))):
        with pytest.raises(ValueError, match="Expected"):
            vote(bad)


def test_sequence_aggregation_follows_equation_17():
    logs = np.log(np.random.default_rng(0).dirichlet(np.ones(5), (7, 4)))
    found = aggregate(logs, np.arange(7)[:, None] + np.arange(4), 10, "geometric")
    for t in range(10):
        covering = [logs[i, t - i] for i in range(7) if 0 <= t - i < 4]
        assert np.allclose(found[t], softmax(np.mean(covering, axis=0)))


@pytest.mark.parametrize(
    ("key", "expected", "additive"),
    [
        ("logits_p1", [81.87, 0.743, 73.84, 73.89, 95.00], 81.63),
        ("logits_p2", [82.25, 0.748, 74.72, 74.29, 95.05], 82.03),
    ],
)
def test_the_authors_logits_give_their_figures(shared, key, expected, additive):
    stored = np.load(shared / "authors-outputs" / "sleep-edf-one-to-many.npz")
    heads, truth, subjects = softmax(stored[key], axis=-1), stored["truth"], stored["subject"]

    def matrix(method):
        parts = [subjects == subject for subject in range(20)]
        return sum(confusion(truth[rows], vote(heads[rows], method).argmax(1)) for rows in parts)

    found = scores(matrix("multiplicative"))
    names = ("accuracy", "kappa", "macro_f1", "sensitivity", "specificity")
    assert [
        round(float(found[n]), 3) if n == "kappa" else round(100 * found[n], 2) for n in names
    ] == expected
    assert round(100 * scores(matrix("additive"))["accuracy"], 2) == additive
    if key == "logits_p2":
        published = make_study(Request("tbme"), "sleep-edf").published
        table6 = published.matrix("table6", "One-to-many + 1-max CNN", "sleep-edf")
        assert np.array_equal(matrix("multiplicative"), table6)


@pytest.mark.parametrize("stages", [5, 3])
def test_scores_equal_scikit_learns(stages):
    rng = np.random.default_rng(stages)
    truth = rng.integers(-1, stages, 500)
    called = np.where(rng.random(500) < 0.6, truth.clip(0), rng.integers(stages, size=500))
    matrix, pair = confusion(truth, called), (truth[truth >= 0], called[truth >= 0])
    found = scores(matrix)
    assert np.array_equal(matrix, metrics.confusion_matrix(*pair, labels=range(5)))
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(*pair))
    assert found["macro_f1"] == pytest.approx(metrics.f1_score(*pair, average="macro"))
    assert found["sensitivity"] == pytest.approx(metrics.recall_score(*pair, average="macro"))
    assert found["selectivity_N1"] == pytest.approx(metrics.precision_score(*pair, average=None)[1])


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


def test_calibration_measures():
    probabilities = np.array([[0.9, 0.1, 0, 0, 0]] * 10 + [[0.4, 0.6, 0, 0, 0]] * 10)
    truth = np.array([0] * 9 + [1] + [1] * 2 + [0] * 8)
    assert expected_calibration_error(truth, probabilities) == pytest.approx(0.2)
    assert accuracy_after_review(truth, probabilities, 0.5) == pytest.approx(0.9)


def test_latencies_are_undefined_without_their_stage():
    awake, dreamless = sleep_statistics(np.zeros(10), 30), sleep_statistics(np.array([0, 2, 2]), 30)
    assert (awake["sleep_latency_min"], awake["N2_pct"], awake["total_sleep_time_min"]) == (
        None,
        None,
        0,
    )
    assert (dreamless["sleep_latency_min"], dreamless["rem_latency_min"]) == (0.5, None)


def test_statistics_equal_yasas_on_the_real_hypnograms(shared):
    import yasa

    same = {"time_in_bed_min": "TIB", "total_sleep_time_min": "TST", "sleep_efficiency_pct": "SE"}
    same |= {"sleep_latency_min": "SOL", "wake_after_sleep_onset_min": "WASO"}
    for stage in ("N1", "N2", "N3", "REM"):
        same |= {f"{stage}_min": stage, f"{stage}_pct": f"%{stage}"}
    files = list(shared.glob("sleep-edf/*Hypnogram.edf"))
    assert len(files) == 39
    for file in files:
        hypnogram = read_hypnogram(file)
        with warnings.catch_warnings(action="ignore"):
            theirs = yasa.Hypnogram(
                [s.replace("unscored", "UNS") for s in hypnogram.stages]
            ).sleep_statistics()
        ours = hypnogram.statistics()
        assert {k: ours[k] for k in same} == pytest.approx(
            {k: theirs[v] for k, v in same.items()}, abs=1e-3
        )
        # YASA counts REM latency from the start of the recording.
        assert ours["rem_latency_min"] == theirs["Lat_REM"] - theirs["SOL"]
