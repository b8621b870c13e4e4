import numpy as np
import pytest

from sleepnet.features.store import EpochStore
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.ensemble import MemberSampler, best_temperature, left_out


def test_a_member_never_sees_the_subjects_that_calibrate_it():
    store = EpochStore([np.zeros(10)] * 8, [np.zeros(10)] * 8, [np.zeros((80, 1))], ())
    hidden = left_out(store, list("aabcdefg"), 6)
    assert (hidden.sum(axis=0) == 1).all()
    assert hidden[0, :20].all()
    sampler = MemberSampler(hidden, Recipe("quick", "", batch_size=600, sampling="random"), [0])
    assert not np.take_along_axis(hidden, sampler.batch(0).reshape(6, -1), 1).any()


def test_the_temperature_undoes_overconfidence():
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 2, (20_000, 5))
    stages = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    assert best_temperature(1.7 * logits, stages) == pytest.approx(1.7, abs=0.05)
