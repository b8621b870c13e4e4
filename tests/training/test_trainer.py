from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf

from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.optimiser import Adam
from sleepnet.training.pipeline import batch_pipeline
from sleepnet.training.trainer import Trainer


def test_adam_follows_its_equations():
    import keras

    weight, rng = keras.Variable(np.ones((2, 2), np.float32)), np.random.default_rng(0)
    adam, expected, m, v = Adam([weight], Recipe("paper", "", learning_rate=0.1)), 1.0, 0, 0
    for t in range(1, 6):
        g = rng.normal(0, 1e-7, (2, 2)).astype(np.float32)  # so small that ε matters
        adam.apply([tf.constant(g)])
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g**2
        expected -= 0.1 * np.sqrt(1 - 0.999**t) / (1 - 0.9**t) * m / (np.sqrt(v) + 1e-8)
    assert np.allclose(weight.numpy(), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "fourth", "best", "checks"),
    [
        ({}, 0.5, 2, 6),
        ({"later_wins_ties": True}, 0.5, 4, 6),
        ({"patience": 1}, 0.5, 2, 3),
        ({"patience": 2}, 0.6, 4, 6),  # a gain starts the count again
    ],
)
def test_the_best_checkpoint_is_kept(tmp_path, settings, fourth, best, checks):
    recipe = replace(recipe_for("multitask-cnn", "quick").bank, **settings)
    model, seen = files.create(recipe.network, recipe.options), []
    batch = np.ones((5, 1, 129), np.float32), np.arange(5, dtype=np.int32)

    def validate():
        seen.append(model.get_weights()[-1])
        return [0.1, 0.5, 0.3, fourth, 0.2, 0.2][len(seen) - 1]

    progress = Trainer(model, recipe).fit(lambda _: batch, 6, tmp_path / "c.npz", "", validate, 1)
    assert (progress.best_step, len(progress.curve)) == (best, checks)
    assert [np.array_equal(model.get_weights()[-1], w) for w in seen] == [
        n == best for n in range(1, checks + 1)
    ]


@pytest.mark.parametrize("size", [1, 10**5])
def test_the_pipeline_gives_each_step_once_and_in_order(size):
    def batches(step):
        return np.full((2, size), step, np.float32), np.full(2, -step, np.int32)

    found = [(x[1, 0], y[1]) for x, y in batch_pipeline(batches, 7, 120).as_numpy_iterator()]
    assert found == [(step, -step) for step in range(7, 120)]
