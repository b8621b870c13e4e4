"""TensorFlow. The files of the other backends have the same functions."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import numpy as np
import tensorflow as tf
from tensorflow.python.framework import config

VERSION = tf.__version__


@cache
def gpu_name() -> str | None:
    gpus = tf.config.list_physical_devices("GPU")
    if not gpus:
        return None
    return tf.config.experimental.get_device_details(gpus[0]).get("device_name", "GPU")


def on_cpu() -> AbstractContextManager[Any]:
    return tf.device("/CPU:0")


@contextmanager
def training(allow_tf32: bool) -> Iterator[None]:
    """Inside the block, a seed repeats. With TF32, a GPU rounds a product's factors to ten bits."""
    had_tf32 = config.tensor_float_32_execution_enabled()
    was_deterministic = config.is_op_determinism_enabled()
    config.enable_tensor_float_32_execution(allow_tf32)
    if gpu_name():
        config.enable_op_determinism()
    try:
        yield
    finally:
        config.enable_tensor_float_32_execution(had_tf32)
        if not was_deterministic:
            config.disable_op_determinism()


def once(model: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function of the model's weights as one graph."""
    return tf.function(function, autograph=False)(*arguments)


def for_scoring(
    model: Any, function: Callable[[Any], Any], shape: tuple[int, ...]
) -> Callable[[np.ndarray, int], np.ndarray]:
    """`function` of the model's current weights, for any number of inputs of this shape.

    The result also takes the largest number that it will be given at once.
    """
    graph = tf.function(function, autograph=False)
    traced = graph.get_concrete_function(tf.TensorSpec((None, *shape)))
    return lambda values, at_most: traced(tf.convert_to_tensor(values, tf.float32)).numpy()


def check(condition: Any, message: str) -> None:
    """Fail inside a step, which may be compiled."""
    tf.debugging.Assert(condition, [message])


def forget_traces() -> None:
    """After a model has changed. Here Keras traces each new function afresh anyway."""
