"""Each of TensorFlow's tuned forms against the plain one."""

import numpy as np
import pytest

from sleepnet.layers import runtime
from sleepnet.layers.batch_normalization import BatchNormalization
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.layers.dropout import ReluDropout
from sleepnet.layers.gru import GRU
from sleepnet.layers.long_convolution import LongConvolution
from sleepnet.layers.one_max import OneMaxConvolution
from tests.layers.arrays import close, random, stirred

tf = pytest.importorskip("tensorflow")


@pytest.mark.parametrize(
    ("make", "shape"),
    [
        (lambda: Bidirectional("peephole-lstm", 4, dropout=0.25), (7, 16, 5)),
        (lambda: GRU(4), (7, 16, 5)),
        (lambda: OneMaxConvolution((3, 7), 9), (5, 29, 4)),
        (lambda: LongConvolution(3, 30), (2, 100, 2)),
        (lambda: BatchNormalization(0.9, 1e-3, slope=0.1), (3, 7, 4)),
        pytest.param(
            lambda: Bidirectional("normalised-gru", 4, depth=2, dropout=0.25),
            (4, 16, 5),
            id="two_normalised_grus",
        ),
        (lambda: Bidirectional("normalised-lstm", 4, dropout=0.25), (4, 16, 5)),
    ],
)
def test_a_tuned_path_equals_the_plain_one_with_its_gradients(monkeypatch, make, shape):
    x = tf.constant(random(*shape))
    layer, results = stirred(make(), x), []
    start = [variable.numpy() for variable in layer.variables]
    for path in ("plain", "cpu", "gpu"):
        monkeypatch.setattr(runtime, "path", lambda path=path: path)
        for variable, value in zip(layer.variables, start, strict=True):
            variable.assign(value)
        with tf.GradientTape() as tape:
            tape.watch(x)
            y = layer(x, training=True)
        gradients = tape.gradient(
            y, [x, *layer.trainable_weights], tf.constant(random(*y.shape, seed=9))
        )
        results.append([y, *map(tf.convert_to_tensor, gradients), *layer.get_weights()])
    for plain, *tuned in zip(*results, strict=True):
        for found in tuned:
            close(found, plain, 2e-3)


def test_the_fused_dropout_has_the_plain_gradient(monkeypatch):
    layer = ReluDropout(0.2)
    values, bias, results = tf.constant(random(9, 7)), tf.constant(random(7)), []
    seed = layer.variables[0].numpy()
    for path in ("cpu", "plain"):
        monkeypatch.setattr(runtime, "path", lambda path=path: path)
        layer.variables[0].assign(seed)
        with tf.GradientTape() as tape:
            tape.watch([values, bias])
            outputs = layer(values, bias, training=True)
        results.append([outputs, *tape.gradient(outputs, [values, bias], values)])
    for fast, plain in zip(*results, strict=True):
        close(fast, np.asarray(plain))
    kept = results[0][0].numpy() > 0
    close(results[0][0].numpy()[kept], 1.25 * (values + bias).numpy()[kept])
