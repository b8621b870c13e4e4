import numpy as np
import pytest

from sleepnet.inference.fault_warnings import implausibility


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ((239, 0, 0, 0, 0), None),
        ((240, 0, 0, 0, 0), "100% of the epochs are wake"),
        ((291, 0, 9, 0, 0), None),
        ((294, 0, 6, 0, 0), "98% of the epochs are wake"),
        ((121, 0, 0, 119, 0), None),
        ((120, 0, 0, 120, 0), "100% of the sleep is N3"),
        ((40, 140, 60, 0, 0), None),
        ((40, 142, 58, 0, 0), "71% of the sleep is N1"),
        ((40, 0, 58, 142, 0), "71% of the sleep is N3"),
        ((40, 0, 58, 0, 142), "71% of the sleep is REM"),
        ((40, 6, 194, 0, 0), None),
        ((40, 4, 196, 0, 0), "98% of the sleep is N2"),
    ],
)
def test_each_share_at_its_limit(counts, words):
    assert implausibility(np.r_[np.repeat(range(5), counts), [-1] * 50]) == words


def test_a_change_after_over_half_of_the_epochs():
    calm = np.arange(401) // 2 % 5
    assert implausibility(calm) is None
    assert implausibility(np.r_[calm, np.arange(1, 21) % 5]) == (
        "the stage changes after 52% of the epochs"
    )
