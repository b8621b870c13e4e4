"""The public layers inside a user's own functional model."""

import doctest

import keras
import numpy as np
import pytest

from sleepnet import layers, models
from sleepnet.layers.gru import GRU
from tests.layers.arrays import close, random
from tests.marks import every_backend

pytestmark = every_backend


@pytest.mark.parametrize("name", layers.__all__)
def test_the_example_in_a_docstring_is_true(name):
    layer = getattr(layers, name)
    test = doctest.DocTestParser().get_doctest(
        layer.__doc__, {name: layer, "keras": keras}, "", "", 0
    )
    failed, tried = doctest.DocTestRunner().run(test)
    assert (failed, tried > 0) == (0, True)


def test_every_network_is_public():
    registered = keras.saving.get_custom_objects().values()
    networks = {cls.__name__ for cls in registered if cls.__module__.startswith("sleepnet.models")}
    assert networks - {"CustomStager"} == set(models.__all__) - {"Stager"}


def test_all_of_them_train_and_survive_saving(tmp_path):
    image = keras.Input((8, 129, 2))
    frames = layers.Filterbank(6, name="bank")(image)
    states = layers.BatchNormGRU(4, bidirectional=True, dropout=0.25)(frames)
    gated, _ = layers.StageConfusion(trainable=False)(layers.BatchNormGRU(3)(states))
    features = [layers.AttentionPooling(size)(gated) for size in (None, 5)]
    features.append(layers.OneMaxConvolution((2, 3), 4)(frames))
    model = keras.Model(image, layers.MultitaskSoftmax(3)(keras.layers.Concatenate()(features)))
    inputs, stages = random(10, 8, 129, 2), np.arange(30).reshape(10, 3) % 5
    model.compile("adam", keras.losses.SparseCategoricalCrossentropy(from_logits=True))
    before = [weight.numpy() for weight in model.trainable_weights]
    model.fit(inputs, stages, batch_size=5, verbose=0)
    assert not any(map(np.array_equal, before, (w.numpy() for w in model.trainable_weights)))
    model.save(tmp_path / "mine.keras")
    again = keras.saving.load_model(tmp_path / "mine.keras")
    close(again(inputs), model(inputs), 0)
    assert len(again.trainable_weights) == len(before)
    close(model(inputs[:3]), model(inputs)[:3], 1e-5)  # examples do not mix


def test_the_batch_first_forms_equal_those_that_the_papers_use():
    values = random(4, 7, 6)
    for ours, inner, back in (
        (layers.BatchNormGRU(5), GRU(5, 7), (1, 0, 2)),
        (
            layers.AttentionPooling(3),
            layers.AttentionPooling.from_config({"hidden_units": 3}),
            (0, 1),
        ),
    ):
        ours.build(values.shape)
        inner.build(values.swapaxes(0, 1).shape)
        inner.set_weights(ours.get_weights())
        close(ours(values), keras.ops.transpose(inner(values.swapaxes(0, 1)), back), 1e-6)
    bank, spectra = layers.Filterbank(4), random(3, 5, 2, 129)
    close(bank(spectra), bank(spectra.swapaxes(2, 3)), 1e-6)
