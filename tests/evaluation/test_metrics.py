import numpy as np
import pytest
from sklearn import metrics

from sleepnet.evaluation.metrics import (
    accuracy_after_review,
    all_metrics,
    confusion,
    expected_calibration_error,
)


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
