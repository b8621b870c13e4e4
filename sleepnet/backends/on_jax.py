"""JAX. `on_tensorflow.py` describes the functions."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any
from unittest.mock import patch

import jax
import keras
import numpy as np

from sleepnet.backends.jax_pooling import max_pool
from sleepnet.errors import SleepnetError

VERSION = jax.__version__
_FEWEST_ROWS = 32


def gpu_name() -> str | None:
    device = jax.devices()[0]
    return device.device_kind if device.platform == "gpu" else None


def on_cpu() -> AbstractContextManager[Any]:
    return jax.default_device(jax.devices("cpu")[0])


def training(allow_tf32: bool) -> AbstractContextManager[Any]:
    return jax.default_matmul_precision(None if allow_tf32 else "highest")


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """On a GPU, only with kernels that give the same result each time."""
    if not gpu_name():
        return jax.jit(function)
    repeatable = {"xla_gpu_deterministic_ops": True}
    return jax.jit(_two_kernels_replaced()(function), compiler_options=repeatable)


@contextmanager
def _two_kernels_replaced() -> Iterator[None]:
    """This happens inside Keras, so that it reaches the stock layers of a user's model too.

    cuDNN's LSTM has no bfloat16, and no form for the CPU against which a GPU is checked.
    """
    stock = keras.src.backend
    with (
        patch.object(stock.ops.nn, "max_pool", max_pool),
        patch.object(stock.rnn, "cudnn_ok", lambda *_, **__: False),
    ):
        yield


def _pure(model: Any, function: Callable[..., Any]) -> Callable[..., Any]:
    variables = model.variables

    @compiled
    def call(state: list[jax.Array], *arguments: Any) -> Any:
        with keras.StatelessScope(list(zip(variables, state, strict=True)), collect_losses=True):
            return function(*arguments)

    return lambda *arguments: call([variable.value for variable in variables], *arguments)


def once(model: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    return _pure(model, function)(*arguments)


def for_scoring(
    model: Any, function: Callable[[Any], Any], shape: tuple[int, ...]
) -> Callable[[np.ndarray, int], np.ndarray]:
    pure = _pure(model, function)

    def run(values: np.ndarray, at_most: int) -> np.ndarray:
        # Each size is compiled anew, so a short part is filled up to one of a few sizes.
        count = len(values)
        size = min(at_most, max(_FEWEST_ROWS, 1 << (count - 1).bit_length()))
        filled = values if size == count else np.resize(values, (size, *shape))
        return np.asarray(pure(filled))[:count]

    return run


def check(condition: Any, message: str) -> None:
    def fail() -> None:
        raise SleepnetError(message)

    jax.lax.cond(condition, lambda: None, lambda: jax.debug.callback(fail))


def forget_traces() -> None:
    jax.clear_caches()
