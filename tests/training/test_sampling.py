import numpy as np
import pytest

from sleepnet.features.store import EpochStore, all_anchors
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import Recipe, sequence
from sleepnet.training.sampling import Sampler, StageSampler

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


def test_u_sleeps_draw_is_by_dataset_then_stage_then_night():
    stages = [np.repeat([0, 2], [10, 90]), np.full(400, 2), np.full(100, 2), np.repeat([3, -1], 50)]
    segments = [0 * own for own in stages]
    store = EpochStore(stages, segments, [own[:, None] > 0 for own in segments], ())
    recipe = Recipe("quick", "", sequence(5), batch_size=20_000, sampling="by-stage")
    anchors = all_anchors(store, 5)
    sampler = StageSampler(store, anchors, ["a", "a", "a", "b"], recipe, [0])
    drawn = anchors[sampler.batch(3)]
    assert (drawn + 4 <= store.last[drawn]).all()
    # Dataset a has (3/4 + 1/2) / 2. Half of that is wake, and three nights share the other half.
    shares = np.histogram(drawn, [0, 100, 500, 600, 700])[0] / len(drawn)
    assert shares == pytest.approx([5 / 16 + 5 / 48, 5 / 48, 5 / 48, 3 / 8], abs=0.01)
    # Of b's 50 scored epochs, the last starts a window in one of five draws.
    assert np.mean(drawn == 649) == pytest.approx(3 / 8 / 50 / 5, abs=0.001) and drawn.max() == 649
    assert np.mean(drawn == 600) == pytest.approx(3 / 8 / 50 * 3, abs=0.004)  # moved inside
    assert np.array_equal(drawn, anchors[sampler.batch(3)])
    assert not np.array_equal(drawn, anchors[sampler.batch(4)])
    assert recipe_for("u-sleep", "released").steps_per_pass(500_000) == 224
