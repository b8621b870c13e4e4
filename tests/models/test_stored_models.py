"""Model files that an earlier release wrote, with random weights, and the stages it gave."""

from pathlib import Path

import numpy as np
import pytest

import sleepnet
from tests.marks import essential, every_backend

pytestmark = every_backend


@pytest.mark.parametrize(
    "name",
    [
        "best",
        pytest.param("seqsleepnet", marks=essential),
        "stage-transition",
        "e2e-deepsleepnet",
        "e2e-arnn",
    ],
)
def test_a_file_of_format_1_scores_as_it_did(name):
    stored = Path(__file__).with_name("format-1") / name
    rng = np.random.default_rng(0)
    epochs = rng.normal(0, 20, (2, 300, 3000)) * rng.lognormal(0, 0.5, (2, 300, 1))
    options = {"rate": 100, "labels": ["EEG", "EOG"], "keep_bad_signal": True}  # it is mere noise
    found = sleepnet.score(epochs.reshape(2, -1), stored.with_suffix(".keras"), **options)
    assert np.allclose(found.probabilities, np.load(stored.with_suffix(".npy")), atol=2e-5)
