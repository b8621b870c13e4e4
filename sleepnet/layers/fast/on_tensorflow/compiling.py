"""Compile parts of a network with XLA."""

from collections.abc import Callable
from functools import cache
from typing import Any

import tensorflow as tf

from sleepnet.backends.process import native_stderr_held


@cache
def start_compiler() -> None:
    """XLA announces its first compilation, whatever the log level."""
    with native_stderr_held(), tf.init_scope():
        tf.function(tf.math.negative, jit_compile=True, autograph=False)(tf.ones(1))


def fused(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function with XLA, which joins its element-wise steps into one pass."""
    compiled = tf.function(function, jit_compile=True, autograph=False)

    def call(*arguments: Any) -> Any:
        start_compiler()
        return compiled(*arguments)

    return call


def untracked(*tensors: tf.Tensor) -> list[tf.Tensor]:
    """For the inputs of a hand-written gradient. TensorFlow would otherwise compile a second
    version of each fused call, which keeps every value that its own gradient might need."""
    return [tf.stop_gradient(tensor) for tensor in tensors]


def fused_both_ways(function: Callable[..., list[tf.Tensor]]) -> Callable[..., list[tf.Tensor]]:
    """One compiled call for a function of tensors, and one for its gradient, which runs the
    function again: the steps that a loop stores cannot leave a compiled call."""

    def gradient(to_outputs: list[tf.Tensor], *arguments: tf.Tensor) -> list[tf.Tensor]:
        with tf.GradientTape() as tape:
            tape.watch(arguments)
            outputs = function(*arguments)
        return tape.gradient(outputs, arguments, to_outputs)

    forward, backward = fused(function), fused(gradient)

    @tf.custom_gradient
    def call(*tracked: tf.Tensor) -> tuple[list[tf.Tensor], Callable[..., Any]]:
        arguments = untracked(*tracked)
        return forward(*arguments), lambda *to_outputs: backward(list(to_outputs), *arguments)

    return call
