"""What all of the project's layers and models share."""

import inspect
from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

from sleepnet.layers.runtime import start_compiler

registered = keras.saving.register_keras_serializable("sleepnet")


class Configured:
    """Builds `get_config` from the constructors' arguments, kept under their own names."""

    def get_config(self) -> dict[str, Any]:
        own = [cls for cls in type(self).__mro__ if issubclass(cls, Configured)]
        names = [
            name
            for cls in own
            for name, parameter in inspect.signature(
                vars(cls).get("__init__", _none)
            ).parameters.items()
            if name != "self" and parameter.kind is not parameter.VAR_KEYWORD
        ]
        return {name: getattr(self, name) for name in ("name", *names)}


def _none() -> None:
    pass


class Layer(Configured, keras.layers.Layer):
    def get_config(self) -> dict[str, Any]:
        return super().get_config() | ({} if self.trainable else {"trainable": False})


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


def normal(deviation: float, mean: float = 0.0) -> keras.Initializer:
    return keras.initializers.RandomNormal(mean, deviation)


def glorot() -> dict[str, str]:
    """TensorFlow 1's default, which the authors' biases get too."""
    return {"kernel_initializer": "glorot_uniform", "bias_initializer": "glorot_uniform"}


def uniform_by_fan_in(fan_in: int) -> keras.Initializer:
    """PyTorch's default."""
    return keras.initializers.RandomUniform(-(fan_in**-0.5), fan_in**-0.5)
