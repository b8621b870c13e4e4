from dataclasses import replace
from types import SimpleNamespace

import keras
import numpy as np
import pytest

from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.batches import RowBatches
from sleepnet.training.steps import steps_for
from sleepnet.training.trainer import Trainer
from tests.marks import essential, every_backend

pytestmark = [every_backend, essential]


def test_adam_follows_its_equations():
    weight, rng = keras.Variable(np.ones((2, 2), np.float32)), np.random.default_rng(0)
    model = SimpleNamespace(trainable_weights=[weight], variables=[weight])
    adam, expected, m, v = steps_for(model, Recipe("", "", learning_rate=0.1)).optimiser, 1.0, 0, 0
    for t in range(1, 6):
        g = rng.normal(0, 1e-7, (2, 2)).astype(np.float32)  # so small that ε matters
        adam.apply([keras.ops.convert_to_tensor(g)])
        m, v = 0.9 * m + 0.1 * g, 0.999 * v + 0.001 * g**2
        expected -= 0.1 * np.sqrt(1 - 0.999**t) / (1 - 0.9**t) * m / (np.sqrt(v) + 1e-8)
    assert np.allclose(weight.numpy(), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "fourth", "best", "checks"),
    [
        ({}, 0.5, 2, 6),
        ({"later_wins_ties": True}, 0.5, 4, 6),
        ({"patience": 1}, 0.5, 2, 3),
        ({"patience": 1, "earliest_stop": 5}, 0.5, 2, 5),
        ({"patience": 2}, 0.5, 2, 4),
        ({"patience": 2, "ties_are_gains": True}, 0.5, 2, 6),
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


def test_the_schedule_the_clip_and_the_decay():
    weight, bias = keras.Variable(np.ones((1, 1), np.float32)), keras.Variable(np.ones(1, "f"))
    recipe = Recipe("", "", learning_rate=0.1, cosine=True, weight_decay=0.5, clip_norm=1.0)
    model = SimpleNamespace(trainable_weights=[weight, bias], variables=[weight, bias])
    adam = steps_for(model, recipe).optimiser
    adam.reset(40)
    adam.apply([keras.ops.full((1, 1), 3.0), keras.ops.full((1,), -4.0)])
    assert [mean.numpy().item() for mean in adam.means] == pytest.approx([0.06, -0.08], rel=1e-5)
    rate = 0.1 / 2  # the first of two steps of warming up
    expected = [1 - 0.5 * rate - rate, 1 + rate]
    assert [weight.numpy().item(), bias.numpy().item()] == pytest.approx(expected, rel=1e-5)


class Listener(keras.Model):
    """Its loss tells which batch it was given."""

    def __init__(self):
        super().__init__()
        self.weight, self.built = self.add_weight((), "zeros"), True

    def objective(self, inputs, labels, training):
        total = keras.ops.sum(inputs[:, 0]) - 1000 * keras.ops.cast(labels[0], "float32")
        return total + 0 * self.weight


@pytest.mark.parametrize(
    ("width", "in_memory", "ragged"), [(1, True, True), (1, False, False), (10**5, True, False)]
)
def test_each_step_gets_its_own_batch_however_the_steps_are_grouped(width, in_memory, ragged):
    def choose(step):
        size = 1 if ragged and step % 7 == 6 else 2
        return np.full(size, step % 50), np.full(size, -step, np.int32)

    table = np.arange(50, dtype=np.float32)[:, None].repeat(width, axis=1)
    batches = RowBatches(choose, table.__getitem__, table if in_memory else None)
    losses = [1000 * step + choose(step)[0].sum() for step in range(7, 130)]
    steps = steps_for(Listener(), Recipe("", "", keep_last_batch=ragged))
    steps.loops = width == 1  # as JAX does on a GPU
    with steps.through(batches, 7, 130, "") as advance:
        found = [advance(count) for count in (1, 3, 110, 1, 8)]
    assert found == [part.sum() for part in np.split(np.array(losses), [1, 4, 114, 115])]
