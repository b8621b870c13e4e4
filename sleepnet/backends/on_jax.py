"""JAX. `on_tensorflow.py` describes the functions."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import jax
import keras
import numpy as np

from sleepnet.errors import SleepnetError

VERSION = jax.__version__
_FEWEST_ROWS = 32


def gpu_name() -> str | None:
    device = jax.devices()[0]
    return device.device_kind if device.platform == "gpu" else None


def on_cpu() -> AbstractContextManager[Any]:
    return jax.default_device(jax.devices("cpu")[0])


def prepare_training(allow_tf32: bool) -> None:
    jax.config.update("jax_default_matmul_precision", None if allow_tf32 else "highest")


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """On a GPU, only with kernels that give the same result each time."""
    repeatable = {"xla_gpu_deterministic_ops": True} if gpu_name() else None
    return jax.jit(function, compiler_options=repeatable, **options)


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
