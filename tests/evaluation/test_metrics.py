import numpy as np
import pytest
from sklearn import metrics

from sleepnet.evaluation.metrics import (
    accuracy_after_review,
    all_metrics,
    confusion,
    expected_calibration_error,
    summary,
)
from sleepnet.stages import STAGES


@pytest.mark.parametrize("stages", [5, 3])
def test_scores_equal_scikit_learns(stages):
    rng = np.random.default_rng(stages)
    truth = rng.integers(-1, stages, 500)
    called = np.where(rng.random(500) < 0.6, truth.clip(0), rng.integers(stages, size=500))
    matrix, pair = confusion(truth, called), (truth[truth >= 0], called[truth >= 0])
    found = all_metrics(matrix)
    assert np.array_equal(matrix, metrics.confusion_matrix(*pair, labels=range(5)))
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(*pair))
    assert found["macro_f1"] == pytest.approx(metrics.f1_score(*pair, average="macro"))
    assert found["sensitivity"] == pytest.approx(metrics.recall_score(*pair, average="macro"))
    assert found["selectivity_N1"] == pytest.approx(metrics.precision_score(*pair, average=None)[1])


def test_calibration_measures():
    probabilities = np.array([[0.9, 0.1, 0, 0, 0]] * 10 + [[0.4, 0.6, 0, 0, 0]] * 10)
    truth = np.array([0] * 9 + [1] + [1] * 2 + [0] * 8)
    assert expected_calibration_error(truth, probabilities) == pytest.approx(0.2)
    assert accuracy_after_review(truth, probabilities, 0.5) == pytest.approx(0.9)


def test_each_stages_figures_and_the_cases_without_a_second_stage():
    rng = np.random.default_rng(0)
    truth, called = rng.integers(5, size=(2, 300))
    found = all_metrics(confusion(truth, called))
    (right, false), (missed, hits) = metrics.multilabel_confusion_matrix(truth, called).T.swapaxes(
        0, 1
    )
    expected = {"specificity": right / (right + false), "sensitivity": hits / (hits + missed)}
    for name, values in (expected | {"f1": metrics.f1_score(truth, called, average=None)}).items():
        assert [found[f"{name}_{stage}"] for stage in STAGES] == pytest.approx(values)
    assert found["specificity"] == pytest.approx(expected["specificity"].mean())
    one = np.diag([0, 0, 7, 0, 0])
    assert all_metrics(one)["kappa"] == summary(one)["kappa"] == summary(one)["macro_f1"] == 1
    assert (
        np.isnan(summary(0 * one)["kappa"]) and summary(np.eye(5, k=4, dtype=int))["accuracy"] == 0
    )


def test_calibration_has_fifteen_bins_and_leaves_out_unscored_epochs():
    sure = np.array([0.59, 0.61, 0.66, 0.67, 0.95, 1.0, 0.5])
    probabilities = np.c_[sure, np.outer(1 - sure, [0.25] * 4)]
    truth = np.array([1, 0, 1, 0, 0, 1, -1])
    expected = (0.59 + abs(0.61 + 0.66 - 1) + 0.33 + abs(1.95 - 1)) / 6
    assert expected_calibration_error(truth, probabilities) == pytest.approx(expected)
