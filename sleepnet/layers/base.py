"""What all of the project's layers and models share."""

import inspect
from typing import Any, TypeAlias

import keras

Tensor: TypeAlias = Any  # of whichever backend Keras runs on

registered = keras.saving.register_keras_serializable("sleepnet")


class ConfigFromArguments:
    """Builds `get_config` from the constructors' arguments, kept under their own names."""

    def get_config(self) -> dict[str, Any]:
        own = [cls for cls in type(self).__mro__ if issubclass(cls, ConfigFromArguments)]
        names = [
            name
            for cls in own
            for name, parameter in inspect.signature(
                vars(cls).get("__init__", _none)
            ).parameters.items()
            if name != "self" and parameter.kind is not parameter.VAR_KEYWORD
        ]
        return {name: getattr(self, name) for name in ("name", "trainable", *names)}


def _none() -> None:
    pass


class Layer(ConfigFromArguments, keras.layers.Layer):
    def get_config(self) -> dict[str, Any]:
        return keras.layers.Layer.get_config(self) | super().get_config()


def normal(deviation: float, mean: float = 0.0) -> keras.Initializer:
    return keras.initializers.RandomNormal(mean, deviation)


def glorot() -> dict[str, str]:
    """TensorFlow 1's default, which the authors' biases get too."""
    return {"kernel_initializer": "glorot_uniform", "bias_initializer": "glorot_uniform"}


def uniform_by_fan_in(fan_in: int) -> keras.Initializer:
    """PyTorch's default."""
    return keras.initializers.RandomUniform(-(fan_in**-0.5), fan_in**-0.5)
