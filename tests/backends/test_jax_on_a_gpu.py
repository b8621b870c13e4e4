"""What JAX would send to a GPU. Lowering for CUDA needs no such device."""

import re
from dataclasses import replace
from types import SimpleNamespace

import keras
import numpy as np
import pytest

from sleepnet.training.batches import RowBatches
from sleepnet.training.steps import steps_for
from tests.backends.gpu_branches import (
    both_precisions,
    every_network,
    network_and_batch,
    pretend_a_gpu,
)
from tests.layers.arrays import random
from tests.marks import essential, jax_only

jax = pytest.importorskip("jax")
pytestmark = [jax_only, essential]

# With deterministic kernels, XLA runs a scatter as a loop with one turn for each value. A custom
# call, such as cuDNN's, may lack bfloat16 or a form for the CPU. By network, those that may stay:
ALLOWED = {}


@pytest.fixture
def gpu(monkeypatch):
    """With just enough of JAX's CUDA plugin that a call of cuDNN is lowered, and so shows."""
    from jax._src.lib import gpu_rnn
    from jax.experimental import rnn
    from jax.interpreters import mlir

    pretend_a_gpu(monkeypatch)
    sizes = "compute_rnn_workspace_reserve_space_sizes"
    monkeypatch.setattr(gpu_rnn, sizes, lambda *_: (8, 8), raising=False)
    plugin = SimpleNamespace(build_rnn_descriptor=lambda *_: b"")
    for primitive, lowering in (
        (rnn.rnn_fwd_p, gpu_rnn._rnn_fwd_lowering),
        (rnn.rnn_bwd_p, gpu_rnn._rnn_bwd_lowering),
    ):
        rule = lambda *given, lower=lowering, **named: lower(plugin, "cu", *given, **named)  # noqa: E731
        mlir.register_lowering(primitive, rule, platform="cuda")


def suspects(function, *arguments):
    lowered = function.trace(*arguments).lower(lowering_platforms=("cuda",))
    found = re.findall(r"stablehlo\.(\w*scatter)|custom_call @(\w+)", lowered.as_text())
    return {scatter or call for scatter, call in found}


@every_network
@both_precisions
def test_a_step_has_no_scatter_and_no_call_of_cudnn(gpu, key, mixed):
    model, recipe, (inputs, labels) = network_and_batch(key, mixed)
    steps = steps_for(model, recipe)
    state = [variable.value for variable in steps._variables]
    rows = np.arange(len(labels))[None]
    found = suspects(steps.run_steps, state, np.float32(0), inputs, rows, labels[None], 0, 1)
    assert found == ALLOWED.get(key, set())


@pytest.mark.parametrize("key", ["StageTransitionNet, released", "RobustSleepNet"])
def test_nor_does_a_plain_call_reach_cudnn(gpu, key):
    model, _, (inputs, _) = network_and_batch(key, mixed=True)
    assert suspects(jax.jit(lambda windows: model(windows)), inputs) == set()


@pytest.mark.parametrize("seed", range(6))
def test_pooling_and_its_gradient_equal_those_of_xla_even_with_ties(seed):
    from sleepnet.backends.jax_pooling import max_pool

    rng = np.random.default_rng(seed)
    axes, order = 1 + seed % 2, "channels_first" if seed > 3 else "channels_last"
    sizes, strides = (tuple(map(int, rng.integers(low, 6, axes))) for low in (2, 1))
    form = {"padding": ("valid", "same")[seed // 2 % 2], "data_format": order}
    values = rng.integers(-2, 1, (2, *rng.integers(9, 14, axes + 1))).astype(np.float32)

    def with_gradient(pool):
        pooled, back = jax.vjp(lambda given: pool(given, sizes, strides, **form), values)
        return pooled, back(random(*pooled.shape))[0]

    ours, stock = map(jax.jit(with_gradient, static_argnums=0), (max_pool, keras.ops.max_pool))
    assert np.array_equal(ours[0], stock[0])
    assert np.allclose(ours[1], stock[1], atol=1e-5) and np.abs(stock[1]).max() > 1


@pytest.mark.parametrize("in_memory", [True, False])
def test_one_step_sends_little_more_than_its_data(gpu, in_memory):
    from sleepnet.training.steps.jax_blocks import blocks

    table, labels = random(32, 20, 129), np.zeros(32, np.int32)
    batches = RowBatches(lambda _: (np.arange(32), labels), table.__getitem__, None)
    (block,) = blocks(replace(batches, table=table) if in_memory else batches, 0, 1)
    assert table.nbytes < sum(array.nbytes for array in block.arrays) < 1.1 * table.nbytes
