from typing import Any

import keras
from keras import layers, ops

from sleepnet.features.robust_view import (
    CHANNEL_ATTENTIONS,
    ROBUST_VIEW,
    SEQUENCE_LAYERS,
    SMALLEST_DEVIATION,
    WINDOW_EPOCHS,
    Weights,
)
from sleepnet.layers import runtime
from sleepnet.layers.attention import AttentionPooling
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.models.stager import Stager
from sleepnet.stages import STAGES


def _gru(units: int) -> keras.Layer:
    use_cudnn = runtime.use_cudnn(keras.config.dtype_policy().compute_dtype)
    return layers.Bidirectional(layers.GRU(units, return_sequences=True, use_cudnn=use_cudnn))


class RobustMember(keras.Layer):
    """One network. Input (batch, 21, 28, channels, 65), standardised; output (batch, 21, 5)."""

    def __init__(self) -> None:
        super().__init__()
        self.drop = Dropout(0.5)
        self.parts: dict[str, keras.Layer] = {}
        parts = [("filters", layers.Dense(32), 65)]
        parts += [(f"channels{n}", AttentionPooling(30), 32) for n in range(CHANNEL_ATTENTIONS)]
        parts += [("frames", _gru(64), 128), ("reduction", layers.Dense(50), 128)]
        parts += [
            ("pooling", AttentionPooling(25), 50),
            ("classifier", layers.Dense(len(STAGES)), 100),
        ]
        for level, size in zip(range(SEQUENCE_LAYERS), (50, 100), strict=True):
            parts += [(f"epochs{level}", _gru(50), size)]
            parts += [(f"residual{level}", layers.Dense(100), size)]
        for name, layer, features in parts:
            layer.build((None, None, features))
            self.parts[name] = layer
        self.built = True

    def call(self, windows: Tensor, training: bool = False) -> Tensor:
        parts, (length, frames) = self.parts, windows.shape[1:3]
        leads = ops.reshape(windows, [-1, ops.shape(windows)[3], windows.shape[4]])
        filtered = parts["filters"](leads)
        mixed = ops.concatenate(
            [parts[f"channels{n}"](filtered) for n in range(CHANNEL_ATTENTIONS)], 1
        )
        states = self.drop(ops.reshape(mixed, [-1, frames, mixed.shape[1]]), training=training)
        states = self.drop(parts["frames"](states), training=training)
        states = parts["pooling"](parts["reduction"](states))
        states = ops.reshape(states, [-1, length, states.shape[1]])
        for level in range(SEQUENCE_LAYERS):
            both = parts[f"epochs{level}"](states) + parts[f"residual{level}"](states)
            states = self.drop(both / 2, training=training)
        return parts["classifier"](states)

    def named_weights(self) -> dict[str, keras.Variable]:
        """Under the names that `pretrained.torch_archive` gives."""
        owners = {}
        for name, part in self.parts.items():
            if isinstance(part, layers.Bidirectional):
                owners[f"{name}/forward"] = part.forward_layer
                owners[f"{name}/backward"] = part.backward_layer
            else:
                owners[name] = part
        return {f"{name}/{w.name}": w for name, owner in owners.items() for w in owner.weights}


@registered
class RobustSleepNet(Stager):
    """RobustSleepNet, which reads any number of channels.

    A. Guillot and V. Thorey, "RobustSleepNet: Transfer Learning for Automated Sleep Staging at
    Scale", IEEE Transactions on Neural Systems and Rehabilitation Engineering 29, 2021.

    Each window is standardised by itself, so an epoch has no encoding apart from its window.
    Departure: scoring runs seven staggered passes over a night, and not every window.

    Args:
        network_count: the networks of the ensemble. The logits are those of their mean probability.
        **kwargs: those of `Stager`.
    """

    tiles = fills_in_channels = True
    view = ROBUST_VIEW
    input_offsets = output_offsets = tuple(range(WINDOW_EPOCHS))

    def __init__(self, network_count: int = 1, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.network_count = network_count
        self.networks = [RobustMember() for _ in range(network_count)]

    def build(self, input_shape: Any = None) -> None:
        """The members have built themselves."""

    def member_logits(self, member: int, windows: Tensor, training: bool = False) -> Tensor:
        values = ops.cast(windows, "float32")
        values = values - values[:, :1, :1]  # so that a flat channel is exactly zero
        values = values - ops.mean(values, axis=(1, 2), keepdims=True)
        squares = ops.sum(ops.square(values), axis=(1, 2), keepdims=True)
        deviation = ops.sqrt(squares / (windows.shape[1] * windows.shape[2] - 1))
        values = values / ops.maximum(deviation, SMALLEST_DEVIATION)
        return self.networks[member](ops.cast(values, windows.dtype), training=training)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        logits = [
            self.member_logits(member, encoded, training) for member in range(self.network_count)
        ]
        if self.network_count == 1:
            return logits[0]
        return ops.logsumexp(ops.log_softmax(ops.stack(logits)), axis=0)

    def member_weights(self) -> list[Weights]:
        named = (network.named_weights().items() for network in self.networks)
        return [{name: weight.numpy() for name, weight in pairs} for pairs in named]
