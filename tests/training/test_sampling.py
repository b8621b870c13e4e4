import numpy as np
import pytest

from sleepnet.recipes.recipe import Recipe
from sleepnet.training.sampling import Sampler

STAGES = np.repeat(range(5), [100, 50, 1500, 200, 150])


@pytest.mark.parametrize("sampling", ["balanced", "balanced-fixed", "balanced-reshuffled"])
def test_balanced_batches(sampling):
    sampler = Sampler(STAGES, Recipe("paper", "", batch_size=200, sampling=sampling), [0])
    batches = [sampler.batch(step) for step in range(3 * sampler.steps_per_pass)]
    assert sampler.steps_per_pass == 9
    assert all(np.bincount(STAGES[batch]).tolist() == [40] * 5 for batch in batches)
    seen_of_n2 = (STAGES[np.unique(batches)] == 2).sum()
    assert (seen_of_n2 == 9 * 40) == (sampling == "balanced-fixed")
    assert np.array_equal(sampler.batch(4), batches[4])


def test_a_balanced_batch_without_a_stage_is_still_full():
    batch = Sampler(
        STAGES[100:], Recipe("paper", "", batch_size=200, sampling="balanced"), [0]
    ).batch(0)
    assert np.bincount(STAGES[100:][batch]).tolist() == [0, 50, 50, 50, 50]


@pytest.mark.parametrize("sampling", ["shuffled", "shuffled-once"])
def test_a_pass_repeats_no_window(sampling):
    sampler = Sampler(STAGES, Recipe("paper", "", sampling=sampling), [0])
    first, second = np.array([sampler.batch(step) for step in range(122)]).reshape(2, -1)
    assert len(set(first)) == len(first)
    assert np.array_equal(first, second) == (sampling == "shuffled-once")
