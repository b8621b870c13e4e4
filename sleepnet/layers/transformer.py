from typing import Any

import keras
import numpy as np
from keras import ops

from sleepnet.layers.base import Layer, Tensor, registered
from sleepnet.layers.dropout import HashedDropout

EPSILON = 1e-8


def position_code(length: int, features: int) -> np.ndarray:
    """Features 2k and 2k + 1 at position p are the sine and cosine of p / 10000^(2k / features)."""
    numbers = np.arange(features)
    angles = np.arange(length)[:, None] / 10_000 ** (2 * (numbers // 2) / features)
    return np.where(numbers % 2, np.cos(angles), np.sin(angles)).astype(np.float32)


@registered
class TransformerBlock(Layer):
    """Self-attention and a feed-forward part, each added to its input and then normalised.

    As in SleepTransformer's code, the heads have no output projection, and dropout acts on the
    attention's weights and on the block's output. Input and output are (batch, time, features).
    """

    def __init__(self, heads: int, hidden_units: int, dropout: float, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.heads, self.hidden_units, self.dropout = heads, hidden_units, dropout
        self.drop = HashedDropout(dropout, dtype=self.dtype_policy)
        self.norms = [
            keras.layers.LayerNormalization(epsilon=EPSILON, dtype=self.dtype_policy)
            for _ in range(2)
        ]

    def build(self, input_shape: tuple[int, ...]) -> None:
        features = input_shape[-1]
        shapes = dict.fromkeys(("query", "key", "value"), (features, features))
        shapes |= {"hidden": (features, self.hidden_units), "output": (self.hidden_units, features)}
        self.kernels = {n: self.add_weight(s, "glorot_uniform", name=n) for n, s in shapes.items()}
        self.biases = {
            n: self.add_weight(s[1:], "zeros", name=f"{n}_bias") for n, s in shapes.items()
        }
        for norm in self.norms:
            norm.build((None, features))

    def _dense(self, name: str, rows: Tensor) -> Tensor:
        return ops.matmul(rows, self.kernels[name]) + self.biases[name]

    def call(self, states: Tensor, training: bool = False) -> Tensor:
        time, features = states.shape[1:]
        size, rows = features // self.heads, ops.reshape(states, [-1, features])
        queries, keys, values = (
            ops.swapaxes(ops.reshape(self._dense(name, rows), [-1, time, self.heads, size]), 1, 2)
            for name in ("query", "key", "value")
        )
        weights = ops.softmax(ops.matmul(queries, ops.swapaxes(keys, 2, 3)) * size**-0.5)
        joined = ops.swapaxes(ops.matmul(self.drop(weights, training=training), values), 1, 2)
        rows = self.norms[0](rows + ops.reshape(joined, [-1, features]))
        rows = self.norms[1](rows + self._dense("output", ops.relu(self._dense("hidden", rows))))
        return ops.reshape(self.drop(rows, training=training), [-1, time, features])

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape


@registered
class TransformerEncoder(Layer):
    """The input times √features, plus a fixed position code, through some `TransformerBlock`s.

    Input and output are (batch, time, features).

    Example:
        TransformerEncoder(4, 8, 1024, 0.1)(np.zeros((2, 29, 128)))  # (2, 29, 128)
    """

    def __init__(
        self, depth: int, heads: int, hidden_units: int, dropout: float, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.depth, self.heads, self.hidden_units = depth, heads, hidden_units
        self.dropout = dropout
        self.blocks = [
            TransformerBlock(heads, hidden_units, dropout, dtype=self.dtype_policy)
            for _ in range(depth)
        ]

    def build(self, input_shape: tuple[int, ...]) -> None:
        for block in self.blocks:
            block.build(input_shape)

    def call(self, states: Tensor, training: bool = False) -> Tensor:
        time, features = states.shape[1:]
        code = ops.convert_to_tensor(position_code(time, features), states.dtype)
        states = states * features**0.5 + code
        for block in self.blocks:
            states = block(states, training=training)
        return states

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape
