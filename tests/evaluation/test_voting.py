import numpy as np
import pytest
from scipy.special import softmax

from sleepnet.evaluation import vote
from sleepnet.evaluation.metrics import (
    all_metrics,
    confusion,
)
from sleepnet.evaluation.voting import aggregate
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.request import PaperRequest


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
    stored = np.load(shared / "authors-outputs/sleep-edf-one-to-many.npz")
    heads, truth, subjects = softmax(stored[key], axis=-1), stored["truth"], stored["subject"]

    def matrix(method):
        parts = [subjects == subject for subject in range(20)]
        return sum(confusion(truth[rows], vote(heads[rows], method).argmax(1)) for rows in parts)

    found = all_metrics(matrix("multiplicative"))
    names = ("accuracy", "kappa", "macro_f1", "sensitivity", "specificity")
    assert [
        round(float(found[n]), 3) if n == "kappa" else round(100 * found[n], 2) for n in names
    ] == expected
    assert round(100 * all_metrics(matrix("additive"))["accuracy"], 2) == additive
    if key == "logits_p2":
        published = make_reproduction(PaperRequest("tbme"), "sleep-edf").published
        table6 = published.matrix("table6", "One-to-many + 1-max CNN", "sleep-edf")
        assert np.array_equal(matrix("multiplicative"), table6)


@pytest.mark.parametrize("epochs", [1, 2, 9])
def test_a_night_shorter_than_the_context_keeps_its_length(epochs):
    heads = np.tile([0.1, 0.2, 0.3, 0.15, 0.25], (epochs, 5, 1))
    assert vote(heads, "additive") == pytest.approx(heads[:, 0])
    heads[-1, 0, 0] = np.nan
    with pytest.raises(ValueError, match="missing values"):
        vote(heads)
