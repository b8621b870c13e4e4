"""Each layer against its equations in NumPy."""

import keras
import numpy as np
import pytest
from scipy.special import expit, softmax

from sleepnet.features.spectrogram import unit_area_triangles
from sleepnet.layers.attention import AttentionPooling
from sleepnet.layers.batch_normalization import BatchNormalization
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.layers.dropout import Dropout, ReluDropout
from sleepnet.layers.filterbank import Filterbank
from sleepnet.layers.long_convolution import LongConvolution
from sleepnet.layers.multitask_softmax import MultitaskSoftmax
from sleepnet.layers.one_max import OneMaxConvolution
from sleepnet.layers.separable_convolution import SeparableConvolution
from sleepnet.layers.stage_confusion import StageConfusion
from sleepnet.layers.standardise import Standardise
from tests.layers.arrays import as_array, close, random, stirred
from tests.marks import essential, every_backend

pytestmark = every_backend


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
    close(layer(x, scaler=scaler), layer(scaled))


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
    layer = stirred(AttentionPooling(hidden, time_major=True), h)
    a, u = h @ layer.kernel.numpy() + layer.bias.numpy(), layer.context.numpy()
    weights = softmax((np.tanh(a) if hidden else a) @ u, axis=0)
    close(layer.attention(h), weights)
    close(layer(h), (weights[..., None] * (h if hidden else a)).sum(axis=0))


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


@pytest.mark.parametrize("channels", [3, 16])
def test_separable_convolution_widens_every_channel_equally(channels):
    with pytest.raises(ValueError, match="channels that divide the 8 filters"):
        SeparableConvolution(8, 5)(random(2, 20, channels))


def test_batch_normalization_stores_the_unbiased_variance():
    x = random(3, 7, 4)
    layer = stirred(BatchNormalization(0.9, 1e-3, slope=0.1), x)
    gamma, beta, mean, variance = layer.get_weights()
    for training, moments in ((False, (mean, variance)), (True, (x.mean((0, 1)), x.var((0, 1))))):
        y = gamma * (x - moments[0]) / np.sqrt(moments[1] + 1e-3) + beta
        close(layer(x, training=training), np.where(y > 0, y, 0.1 * y))
    close(layer.moving_variance, 0.9 * variance + 0.1 * x.var((0, 1), ddof=1))


def test_stage_confusion():
    f = random(2, 3, 7)
    layer = stirred(StageConfusion(), f)
    w_q, b_q, w_r, b_r = layer.get_weights()
    close(layer(f)[0], expit(softmax(f @ w_q + b_q, axis=-1) @ w_r + b_r) * f)


@pytest.mark.parametrize("rate", [0.2, 0.25])
def test_dropout(rate):
    layer, ones = Dropout(rate), np.ones((500, 401), np.float32)
    first, second = (as_array(layer(ones, training=True)) for _ in range(2))
    assert (first == 0).mean() == pytest.approx(rate, abs=0.005)
    assert first.mean() == pytest.approx(1, abs=0.01)
    assert ((first == 0) & (second == 0)).mean() == pytest.approx(rate**2, abs=0.005)
    assert np.array_equal(as_array(layer(ones)), ones)


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda: Filterbank(8, "whole-bin"), (29, 2, 129)),
        (lambda: OneMaxConvolution((3, 5), 4), (29, 6)),
        (lambda: MultitaskSoftmax(3), (6,)),
        (lambda: AttentionPooling(4, time_major=True), (3, 6)),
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
    for found, expected in zip(*map(keras.tree.flatten, (loaded(x), model(x))), strict=True):
        close(found, expected, 0)


@essential
def test_no_pattern_shows_in_the_dropout_of_the_filter_bank_dnn():
    layer, ones, bias = ReluDropout(0.2), np.ones((200, 512), "f"), np.zeros(512, "f")
    dropped = np.stack([as_array(layer(ones, bias, training=True)) == 0 for _ in range(20)])
    assert dropped.mean() == pytest.approx(0.2, abs=0.002)
    for axis, lag in ((0, 1), (1, 1), (1, 128), (2, 1), (2, 2), (2, 256)):
        assert (dropped & np.roll(dropped, lag, axis)).mean() == pytest.approx(0.04, abs=0.001)
    assert dropped.mean(axis=(0, 1)).std() == pytest.approx((0.16 / 4000) ** 0.5, rel=0.2)
