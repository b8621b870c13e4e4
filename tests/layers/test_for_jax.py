"""Each of JAX's tuned forms against the plain one."""

import keras
import numpy as np
import pytest

from sleepnet.layers import runtime
from sleepnet.layers.bidirectional import Bidirectional
from sleepnet.layers.one_max import OneMaxConvolution
from tests.layers.arrays import close, random
from tests.marks import essential, jax_only

pytestmark = [jax_only, essential]


@pytest.mark.parametrize(
    "make",
    [lambda: Bidirectional("normalised-gru", 4, dropout=0.25), lambda: OneMaxConvolution((3,), 9)],
)
def test_the_tuned_path_equals_the_plain_one_with_its_gradients(monkeypatch, make):
    jax, layer, x = pytest.importorskip("jax"), make(), random(7, 16, 5)
    layer.build(x.shape)
    weights, others = (
        [variable.value for variable in part]
        for part in (layer.trainable_variables, layer.non_trainable_variables)
    )

    def with_gradients(weights, x):
        def run(weights, x):
            return layer.stateless_call(weights, others, x, training=True)[0]

        outputs, back = jax.vjp(run, weights, x)
        return keras.tree.flatten([outputs, back(random(*outputs.shape, seed=9))])

    results = []
    for path in ("jax", "plain"):
        monkeypatch.setattr(runtime, "path", lambda path=path: path)
        results.append(jax.jit(lambda *arguments: with_gradients(*arguments))(weights, x))
    for tuned, plain in zip(*results, strict=True):
        assert np.abs(plain).max() > 1e-3
        close(tuned, plain, 1e-4)
