"""A researcher's model minimises the loss that it was compiled with."""

import keras
import numpy as np
import pytest
from keras import ops
from scipy.special import softmax

from sleepnet.custom.functions import OwnModel, describe
from tests.marks import essential, every_backend

LABELS = np.array([0, -1, 3, 4, -1, -1, 2, 1], "int32")
SCORED = LABELS >= 0


def dice(y_true, y_pred):
    """It takes its own mean, so weights would not keep an unscored epoch out."""
    return 1 - ops.sum(y_true * y_pred) / ops.sum(y_true)


class Penalised(keras.layers.Layer):
    def call(self, values):
        self.add_loss(0.25 + 0 * ops.sum(values))
        return values


def objective(loss, activation="softmax", last=keras.layers.Identity):
    """The loss of a batch, and the probability of each scored epoch's own stage."""
    signal = keras.Input((3000, 1))
    start = keras.layers.Flatten()(signal[:, :4])
    inner = keras.Model(signal, last()(keras.layers.Dense(5, activation=activation)(start)))
    inner.compile(optimizer=None, loss=loss)
    options = describe(inner, "f", 1)
    model = OwnModel(lambda: inner).network(options | {"channels": ["eeg"]})
    windows = np.random.default_rng(0).normal(size=(8, 1, *model.epoch_shape)).astype("float32")
    model(windows)
    value = float(model.objective(ops.convert_to_tensor(windows), LABELS[:, None]))
    shares = softmax(ops.convert_to_numpy(model(windows))[:, 0], axis=1)
    return value, shares[SCORED, LABELS[SCORED]]


@every_backend
@essential
def test_a_focal_loss_equals_its_equation_over_the_scored_epochs():
    value, own = objective(keras.losses.CategoricalFocalCrossentropy(alpha=1.0, gamma=2.0))
    assert value == pytest.approx(np.sum(-((1 - own) ** 2) * np.log(own)) / len(LABELS), rel=1e-4)


@every_backend
def test_a_loss_on_stage_numbers_and_logits_is_joined_by_add_loss():
    loss = keras.losses.SparseCategoricalCrossentropy(from_logits=True)
    value, own = objective(loss, None, Penalised)
    assert value == pytest.approx(-np.log(own).sum() / len(LABELS) + 0.25, rel=1e-4)


@every_backend
def test_a_loss_with_its_own_mean_never_sees_an_unscored_epoch():
    value, own = objective(dice)
    seen = own[np.cumsum(SCORED) - 1]  # each unscored epoch repeats the one before it
    assert value == pytest.approx((1 - seen.mean()) * SCORED.mean(), rel=1e-4)
