"""Every public layer keeps its type and honours a mask, as Keras's own layers do."""

import keras
import numpy as np
import pytest
from keras import ops, tree

from sleepnet import layers
from tests.layers.arrays import as_array, close, random, stirred
from tests.marks import every_backend

pytestmark = every_backend

# The arguments of each layer, and the shape of one example.
CASES = [
    ("Filterbank", {"filters": 4}, (9, 129, 2)),
    ("OneMaxConvolution", {"widths": (2, 3), "filters_per_width": 4}, (9, 6)),
    ("AttentionPooling", {}, (9, 6)),
    ("AttentionPooling", {"hidden_units": 4}, (9, 6)),
    ("BatchNormGRU", {"units": 3}, (9, 6)),
    ("BatchNormGRU", {"units": 3, "bidirectional": True}, (9, 6)),
    ("MultitaskSoftmax", {"heads": 3}, (6,)),
    ("StageConfusion", {}, (9, 6)),
]
LENGTHS = np.array([8, 4, 6, 3, 8, 7, 8, 8])  # so that no example has the last step
PRESENT = np.arange(9) < LENGTHS[:, None]


def each(cases):
    return pytest.mark.parametrize(("name", "arguments", "shape"), cases, ids=[c[0] for c in cases])


class MaskingWithoutZeros(keras.layers.Masking):
    def call(self, inputs):
        return inputs * 1


def test_no_public_layer_is_left_out():
    assert {name for name, *_ in CASES} == set(layers.__all__)


@each(CASES)
@pytest.mark.parametrize("policy", ["mixed_bfloat16", "float16"])
def test_a_layer_keeps_its_type_and_computes_in_it(name, arguments, shape, policy):
    x = random(8, *shape)
    exact = stirred(getattr(layers, name)(**arguments), x)
    config = type(exact)(**arguments, dtype=policy, trainable=False, name="mine").get_config()
    layer = type(exact).from_config(config)
    assert (layer.dtype_policy.name, layer.trainable, layer.name) == (policy, False, "mine")
    symbolic, layer.trainable = tree.flatten(layer(keras.Input(shape))), True
    layer.set_weights(exact.get_weights())
    assert {weight.dtype for weight in layer.weights} == {layer.variable_dtype}
    for training in (False, True):
        found, expected = (tree.flatten(one(x, training=training)) for one in (layer, exact))
        for announced, output, truth in zip(symbolic, found, expected, strict=True):
            kind = keras.backend.standardize_dtype(output.dtype)
            assert kind == announced.dtype == layer.compute_dtype
            assert tuple(output.shape[1:]) == announced.shape[1:]
            close(ops.cast(output, "float32"), truth, 0.1)


@each([case for case in CASES if len(case[2]) > 1])
@pytest.mark.parametrize("training", [False, True])
def test_masked_steps_change_nothing(name, arguments, shape, training):
    x = random(8, *shape)
    layer, results = stirred(getattr(layers, name)(**arguments), x), []
    start = layer.get_weights()
    for filling in (7.0, -3.0):
        layer.set_weights(start)
        x[~PRESENT] = filling
        outputs = tree.flatten(layer(MaskingWithoutZeros(filling)(x), training=training))
        if len(outputs[0].shape) == 3:  # the mask goes on to the next layer
            means = [keras.layers.GlobalAveragePooling1D()(output) for output in outputs]
            close(means[0][1], as_array(outputs[0])[1, : LENGTHS[1]].mean(axis=0))
            outputs = [*means, *(as_array(output)[PRESENT] for output in outputs)]
        results.append([*outputs, *layer.get_weights()])
    for first, second in zip(*results, strict=True):
        close(first, second, 1e-5)


@each([case for case in CASES if case[0] in ("OneMaxConvolution", "AttentionPooling")])
def test_a_masked_sequence_is_reduced_as_a_shorter_one(name, arguments, shape):
    x = random(8, *shape)
    layer = stirred(getattr(layers, name)(**arguments), x)
    found = layer(x, mask=ops.convert_to_tensor(PRESENT))
    for row in (0, 3):
        close(found[row], layer(x[row : row + 1, : LENGTHS[row]])[0])
    assert np.isfinite(as_array(layer(x, mask=ops.zeros((8, 9), "bool")))).all()


def test_a_masked_gru_measures_only_the_examples_that_are_there():
    x = random(8, 9, 6)
    layer = stirred(layers.BatchNormGRU(3), x)
    stored, kernel = layer.cells.moments["input_mean"], layer.cells.learned["kernel"].numpy()
    before = stored.numpy()
    states = layer(x, mask=ops.convert_to_tensor(PRESENT), training=True)
    close(states[1, 8], states[1, 3], 0)
    means = [(x[PRESENT[:, t], t] @ kernel).mean(axis=0) for t in range(8)] + [before[8]]
    close(stored, 0.95 * before + 0.05 * np.array(means))
