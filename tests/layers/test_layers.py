"""Each layer against its equations in NumPy, and each fast path against the plain form."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from scipy.special import expit, softmax

from sleepnet.features.shapes import unit_area_triangles
from sleepnet.layers import runtime
from sleepnet.layers.attention import AttentionPooling
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.filterbank import Filterbank
from sleepnet.layers.gru import GRU
from sleepnet.layers.long_convolution import LongConvolution
from sleepnet.layers.multitask_softmax import MultitaskSoftmax
from sleepnet.layers.normalised_lstm import NormalisedLSTM
from sleepnet.layers.one_max import OneMaxConvolution
from sleepnet.layers.peephole_lstm import PeepholeLSTM
from sleepnet.layers.separable_convolution import SeparableConvolution
from sleepnet.layers.stage_confusion import StageConfusion
from sleepnet.layers.standardise import Standardise


def random(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def stirred(layer, inputs):
    """Built, with every weight away from its first value."""
    layer(inputs)
    for seed, weight in enumerate(layer.weights):
        values = 0.5 * random(*weight.shape, seed=seed + 1)
        weight.assign(np.exp(values) if weight.name.endswith(("variance", "spread")) else values)
    return layer


def close(found, expected, tolerance=2e-4):
    np.testing.assert_allclose(np.asarray(found), expected, atol=tolerance, rtol=tolerance)


def convolve(signals, kernel):
    windows = np.lib.stride_tricks.sliding_window_view(signals, len(kernel), axis=1)
    return np.einsum("btcw,wcf->btf", windows, kernel)


def test_filterbank_with_a_scaler():
    x = random(3, 29, 2, 129)
    layer, scaler = stirred(Filterbank(20, "unit-area"), x), stirred(Standardise((2, 129)), x)
    banks = expit(layer.gain.numpy()) * unit_area_triangles(20)
    scaled = (x - scaler.centre.numpy()) / scaler.spread.numpy()
    close(scaler(x), scaled)
    close(layer(x), np.concatenate([x[:, :, c] @ banks[c] for c in (0, 1)], axis=-1))
    close(layer(x, scaler=scaler), np.asarray(layer(scaled)))


@pytest.mark.parametrize("training", [False, True])
def test_one_max(training):
    x = random(4, 12, 6)
    layer = stirred(OneMaxConvolution((3, 5), 7), x)
    pairs = zip(layer.kernels, layer.bias.numpy().reshape(2, 7), strict=True)
    expected = [
        np.maximum(0, convolve(x, kernel.numpy()) + bias).max(axis=1) for kernel, bias in pairs
    ]
    close(layer(x, training=training), np.hstack(expected))


def test_multitask_heads_are_separate_dense_layers():
    x = random(4, 6)
    layer = stirred(MultitaskSoftmax(5), x)
    close(layer(x)[:, 3], x @ layer.kernel.numpy()[:, 15:20] + layer.bias.numpy()[15:20])


@pytest.mark.parametrize("hidden", [None, 4])
def test_attention(hidden):
    h = random(9, 3, 6)
    layer = stirred(AttentionPooling(hidden), h)
    a, u = h @ layer.kernel.numpy() + layer.bias.numpy(), layer.context.numpy()
    weights = softmax((np.tanh(a) if hidden else a) @ u, axis=0)
    close(layer.attention(h), weights)
    close(layer(h), (weights[..., None] * (h if hidden else a)).sum(axis=0))


def normaliser(layer, training):
    w = {name: v.numpy() for name, v in {**layer.learned, **layer.moments}.items()}

    def normalise(place, v, t):
        if layer.steps:
            stored = w[f"{place}_mean"][t], w[f"{place}_variance"][t]
            mean, variance = (v.mean(0), v.var(0)) if training else stored
            v = w[f"{place}_scale"] * (v - mean) / np.sqrt(variance + 1e-5)
        return v + w.get(f"{place}_offset", 0)

    return w, normalise


@pytest.mark.parametrize(("steps", "training"), [(None, False), (6, False), (6, True)])
def test_gru_follows_equations_5_to_8(steps, training):
    x = random(6, 8, 5)
    layer = stirred(GRU(3, steps), x)
    (w, bn), h, expected = normaliser(layer, training), np.zeros((8, 3)), []
    for t, s in enumerate(x):
        inputs = bn("input", s @ w["kernel"], t)
        r, z = np.split(expit(inputs[:, :6] + bn("gates", h @ w["gates_kernel"], t)), 2, axis=1)
        candidate = np.tanh(inputs[:, 6:] + bn("candidate", (r * h) @ w["candidate_kernel"], t))
        h = z * h + (1 - z) * candidate
        expected.append(h)
    close(layer(x, training=training), expected)
    if training:
        close(
            layer.moments["input_mean"], 0.95 * w["input_mean"] + 0.05 * (x @ w["kernel"]).mean(1)
        )


@pytest.mark.parametrize("kind", [NormalisedLSTM, PeepholeLSTM])
def test_lstms(kind):
    x = random(6, 8, 5)
    layer = stirred(kind(3, 6 if kind is NormalisedLSTM else None), x)
    (w, bn), (h, c), expected = normaliser(layer, True), np.zeros((2, 8, 3)), []
    for t, s in enumerate(x):
        z = bn("input", s @ w["kernel"], t) + bn("gates", h @ w["gates_kernel"], t)
        f, i, o, g = np.split(z, 4, axis=1)
        if kind is NormalisedLSTM:
            c = expit(f) * c + expit(i) * np.tanh(g)
            h = expit(o) * np.tanh(bn("memory", c, t))
        else:
            c = expit(f + 1 + w["peepholes"][0] * c) * c + expit(
                i + w["peepholes"][1] * c
            ) * np.tanh(g)
            h = expit(o + w["peepholes"][2] * c) * np.tanh(c)
        expected.append(h)
    close(layer(x, training=True), expected)


def test_long_convolution():
    x = random(2, 131, 2)
    layer = stirred(LongConvolution(3, 50, keep_length=True), x)
    padded = np.pad(x, ((0, 0), (24, 25), (0, 0)))
    close(layer(x), np.maximum(0, convolve(padded, layer.kernel.numpy()) + layer.bias.numpy()))


def test_separable_convolution_is_depthwise_then_pointwise():
    x = random(2, 20, 4)
    layer = stirred(SeparableConvolution(8, 5), x)
    padded, kernel = np.pad(x, ((0, 0), (2, 2), (0, 0))), layer.depthwise.numpy()
    deep = np.concatenate([convolve(padded[..., [c]], kernel[:, [c]]) for c in range(4)], axis=-1)
    close(
        layer(x),
        (deep + layer.depthwise_bias.numpy()) @ layer.pointwise.numpy() + layer.bias.numpy(),
    )


def test_stage_confusion():
    f = random(2, 3, 7)
    layer = stirred(StageConfusion(), f)
    w_q, b_q, w_r, b_r = layer.get_weights()
    close(layer(f)[0], expit(softmax(f @ w_q + b_q, axis=-1) @ w_r + b_r) * f)


@pytest.mark.parametrize("rate", [0.2, 0.25])
def test_dropout(rate):
    layer, ones = Dropout(rate), np.ones((500, 401), np.float32)
    first, second = (layer(ones, training=True).numpy() for _ in range(2))
    assert (first == 0).mean() == pytest.approx(rate, abs=0.005)
    assert first.mean() == pytest.approx(1, abs=0.01)
    assert ((first == 0) & (second == 0)).mean() == pytest.approx(rate**2, abs=0.005)
    assert np.array_equal(layer(ones), ones)


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda: OneMaxConvolution((3, 7), 9), (5, 29, 4)),
        (lambda: LongConvolution(3, 30), (2, 100, 2)),
        (lambda: Bidirectional("normalised-gru", 4, dropout=0.25), (7, 16, 5)),
        (lambda: Bidirectional("normalised-gru", 4, depth=2, dropout=0.25), (7, 16, 5)),
    ],
)
def test_the_cpu_path_equals_the_plain_one_with_its_gradients(monkeypatch, make, shape):
    x = tf.constant(random(*shape))
    layer, results = stirred(make(), x), []
    start = [variable.numpy() for variable in layer.variables]
    for on_gpu in (False, True):
        monkeypatch.setattr(runtime, "has_gpu", lambda on_gpu=on_gpu: on_gpu)
        for variable, value in zip(layer.variables, start, strict=True):
            variable.assign(value)
        with tf.GradientTape() as tape:
            tape.watch(x)
            y = layer(x, training=True)
        gradients = tape.gradient(
            y, [x, *layer.trainable_weights], tf.constant(random(*y.shape, seed=9))
        )
        results.append([y, *map(tf.convert_to_tensor, gradients), *layer.get_weights()])
    for fast, plain in zip(*results, strict=True):
        close(fast, np.asarray(plain), 2e-3)


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda: Filterbank(8, "whole-bin"), (29, 2, 129)),
        (lambda: OneMaxConvolution((3, 5), 4), (29, 6)),
        (lambda: MultitaskSoftmax(3), (6,)),
        (lambda: AttentionPooling(4), (3, 6)),
        (lambda: Bidirectional("normalised-lstm", 3), (3, 6)),
        (lambda: LongConvolution(2, 9), (40, 2)),
        (lambda: SeparableConvolution(4, 3), (9, 2)),
        (StageConfusion, (6,)),
        (lambda: Standardise((6,)), (6,)),
        (lambda: Dropout(0.5), (6,)),
    ],
)
def test_save_and_load(tmp_path, make, shape):
    x, inputs = random(4, *shape), keras.Input(shape, batch_size=4)
    model = keras.Model(inputs, stirred(make(), x)(inputs))
    model.save(tmp_path / "layer.keras")
    loaded = keras.saving.load_model(tmp_path / "layer.keras")
    for found, expected in zip(*map(tf.nest.flatten, (loaded(x), model(x))), strict=True):
        assert np.array_equal(found, expected)
