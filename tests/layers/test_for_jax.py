import numpy as np
import pytest

from sleepnet.layers import runtime
from sleepnet.layers.bidirectional import Bidirectional
from tests.layers.arrays import at_once, close, random
from tests.marks import essential, jax_only


@jax_only
@essential
def test_the_recomputing_loop_equals_the_plain_one_with_its_gradient(monkeypatch):
    jax, layer = pytest.importorskip("jax"), Bidirectional("normalised-gru", 4, dropout=0.25)
    layer.build((7, 16, 5))

    def with_gradient(x, to_outputs):
        outputs, back = jax.vjp(lambda x: layer(x, training=True), x)
        return outputs, back(to_outputs)[0]

    results = []
    for path in ("jax", "plain"):
        monkeypatch.setattr(runtime, "path", lambda path=path: path)
        results.append(at_once(layer, with_gradient, random(7, 16, 5), random(7, 16, 8)))
    for tuned, plain in zip(*results, strict=True):
        assert np.abs(plain).max() > 0.01
        close(tuned, plain, 1e-5)
