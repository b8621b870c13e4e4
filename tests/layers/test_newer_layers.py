"""The layers of SleepTransformer and U-Sleep against their equations."""

import inspect

import numpy as np
import pytest
from scipy.special import softmax

from sleepnet import models
from sleepnet.layers import runtime
from sleepnet.layers.convolution_unit import ConvolutionUnit, UpsamplingUnit
from sleepnet.layers.disturbance import Disturbance, _disturbed
from sleepnet.layers.transformer import TransformerEncoder
from sleepnet.recipes.catalogue import recipe_for
from tests.layers.arrays import as_array, close, random, stirred


def test_the_encoder_is_its_equations():
    inputs = random(2, 3, 6)
    layer = stirred(TransformerEncoder(1, 2, 4, 0.5), inputs)
    (block,) = layer.blocks

    def dense(name, values):
        return values @ block.kernels[name].numpy() + block.biases[name].numpy()

    def normalised(norm, values):
        centred = values - values.mean(-1, keepdims=True)
        return centred / centred.std(-1, keepdims=True) * norm.gamma.numpy() + norm.beta.numpy()

    angles = np.arange(3)[:, None] / 10_000 ** (np.array([0, 2, 4]) / 6)
    states = inputs * 6**0.5 + np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(3, 6)
    q, k, v = (dense(name, states).reshape(2, 3, 2, 3) for name in ("query", "key", "value"))
    weights = softmax(np.einsum("bihf,bjhf->bhij", q, k) / 3**0.5, axis=-1)
    states = normalised(
        block.norms[0], states + np.einsum("bhij,bjhf->bihf", weights, v).reshape(2, 3, 6)
    )
    states = normalised(block.norms[1], states + dense("output", dense("hidden", states).clip(0)))
    close(layer(inputs), states)


@pytest.mark.parametrize("upsamples", [False, True])
def test_a_unit_is_a_convolution_elu_and_normalisation(upsamples):
    inputs = random(2, 4, 3)
    layer = stirred(UpsamplingUnit(5, 0.9) if upsamples else ConvolutionUnit(5, 2, 0.9), inputs)
    read = np.pad(inputs.repeat(1 + upsamples, axis=1), [(0, 0), (0, 1), (0, 0)])
    kernel, norm = layer.kernel.numpy(), layer.norm
    sums = read[:, :-1] @ kernel[0] + read[:, 1:] @ kernel[1] + layer.bias.numpy()
    scaled = np.where(sums > 0, sums, np.expm1(sums)) - norm.moving_mean.numpy()
    scaled /= np.sqrt(norm.moving_variance.numpy() + 1e-3)
    close(layer(inputs), scaled * norm.gamma.numpy() + norm.beta.numpy())
    assert layer.compute_output_shape(inputs.shape) == sums.shape
    assert layer.compute_output_shape((2, None, 3)) == (2, None, 5)


def test_the_fused_unit_has_the_plain_outputs_gradients_and_moments():
    import tensorflow as tf

    def trained():
        inputs = tf.constant(random(2, 4, 3))
        layer = stirred(ConvolutionUnit(5, 2, 0.5), inputs)
        with tf.GradientTape() as tape:
            tape.watch(inputs)
            outputs = layer(inputs, training=True)
            loss = tf.reduce_sum(outputs * random(2, 4, 5, seed=9))
        gradients = tape.gradient(loss, [inputs, *layer.trainable_weights])
        return [outputs, *gradients, layer.norm.moving_mean, layer.norm.moving_variance]

    with runtime.plain_path():
        expected = trained()
    for found, plain in zip(trained(), expected, strict=True):
        close(found, plain)


def test_a_disturbance_for_given_draws():
    def disturbed(odds):
        draws = np.float32([0.99, 0.75, 0.6]).reshape(3, 1, 1, 1)
        odds, noise = np.float32(odds).reshape(2, 1, 1, 1), np.full((8, 2), 0.5, "f")
        return as_array(_disturbed(signals, noise, odds, draws, training=False)[0])[0].T.tolist()

    signals = np.zeros((1, 8, 2), "f") + np.float32([2, 6])
    assert disturbed([0.9, 1]) == [[2] * 6 + [4.5] * 2, [6] * 6 + [4.5] * 2]
    assert disturbed([1, 0.9]) == [[2] * 8, [6.5] * 8]
    assert np.array_equal(as_array(Disturbance(1).call(signals)), signals)


@pytest.mark.parametrize(
    "name",
    [
        "sleeptransformer",
        "u-sleep",
        "stage-transition",
        "seqsleepnet",
        "chambon",
        "tsinalis",
        "best",
    ],
)
def test_a_network_without_options_is_the_published_one(name):
    """Its class is public, so its defaults must say what the recipe says."""
    recipe = recipe_for(name, "paper")
    kind = getattr(models, recipe.network)
    signatures = [inspect.signature(own).parameters for own in (kind.__base__, kind)]
    defaults = {key: own.default for each in signatures for key, own in each.items()}
    defaults |= {key: getattr(kind, key) for key in ("view", "input_offsets", "output_offsets")}
    assert all(np.array_equal(value, defaults[key]) for key, value in recipe.options.items())
