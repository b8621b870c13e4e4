"""Choose between the plain form of the layers and the tuned ones."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, Literal

from sleepnet import backends
from sleepnet.backends.process import environment
from sleepnet.layers import fast

PLAIN_VARIABLE = "SLEEPNET_PLAIN"
is_unrolled = ContextVar("is_unrolled", default=False)


def has_gpu() -> bool:
    return backends.current().gpu_name() is not None


def on_tensorflow() -> bool:
    return backends.running() == backends.TENSORFLOW


def on_jax() -> bool:
    return backends.running() == backends.JAX


def path() -> Literal["cpu", "gpu", "jax", "plain"]:
    """Which form of the layers to trace: TensorFlow's for a CPU or a GPU, JAX's, or the plain."""
    if os.environ.get(PLAIN_VARIABLE, "0") not in ("", "0"):
        return "plain"
    if on_tensorflow():
        return "gpu" if has_gpu() else "cpu"
    return "jax" if on_jax() else "plain"


def is_tuned_for_tensorflow() -> bool:
    return path() in ("cpu", "gpu")


def fused_on_a_cpu(function: Callable[..., list[Any]]) -> Callable[..., list[Any]]:
    """For a function of tensors with many cheap steps. TensorFlow would make a pass over the data
    for each, so in training it compiles the function and its gradient. JAX does that anyway."""
    compiled = cache(lambda: fast.on_tensorflow.compiling.fused_both_ways(function))

    def call(*tensors: Any, training: bool) -> list[Any]:
        return (compiled() if training and path() == "cpu" else function)(*tensors)

    return call


def use_cudnn(dtype: str) -> Literal["auto", False]:
    """For a stock recurrent layer. cuDNN's has no bfloat16, and on JAX no form for a CPU."""
    return "auto" if dtype == "float32" and not on_jax() else False


def plain_path() -> AbstractContextManager[None]:
    return environment({PLAIN_VARIABLE: "1"})


@contextmanager
def unrolled() -> Iterator[None]:
    """Inside the block, our recurrent layers trace each step instead of a loop."""
    token = is_unrolled.set(True)
    try:
        yield
    finally:
        is_unrolled.reset(token)
