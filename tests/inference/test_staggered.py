"""The passes of windows over a night, against a plain loop."""

import numpy as np
import pytest
from scipy.special import log_softmax

from sleepnet.inference.every_lead import staggered_probabilities


def network(windows):
    """Each epoch's answer depends on its whole window."""
    return log_softmax(windows + np.cumsum(windows, axis=-2)[..., ::-1] / 5, axis=-1)


@pytest.mark.parametrize(("members", "passes", "count"), [(1, 7, 90), (2, 8, 5), (7, 7, 300)])
def test_each_epoch_gets_the_mean_of_all_passes(members, passes, count):
    epochs, total = np.random.default_rng(0).normal(size=(count, 5)), 0
    padded = np.pad(epochs, ((63, 63), (0, 0)), "symmetric")
    for number in range(passes):
        first = (number * 21 // passes - 30 - 4) % 21
        windows = padded[first : first + (len(padded) - first) // 21 * 21].reshape(-1, 21, 5)
        total += np.exp(network(windows)).reshape(-1, 5)[63 - first :][:count]
    found = staggered_probabilities(lambda own, rows: network(own[rows]), members, epochs, 4)
    assert np.allclose(found, total / passes)
