from typing import Any

from keras import ops

from sleepnet.layers.base import Layer, Tensor, normal, registered

_NEVER = -3e4  # a score that the softmax turns into 0, and that float16 still holds


@registered
class AttentionPooling(Layer):
    """SeqSleepNet's attention, equations (9) to (12): a weighted mean over time.

        ā = Σ α(t) a(t),  where  α = softmax over t of f(a(t))

    Input (batch, time, features); output (batch, features).
    Without `hidden_units` it follows the paper: a is a linear projection of the input, and f is
    linear. With them it follows the authors' code: a is the input, and f(a) = u · tanh(a W + b).
    A masked step gets the weight 0.

    Args:
        hidden_units: the size of the authors' tanh layer, or None for the paper's form.
        time_major: whether the input has time first.

    Example:
        >>> AttentionPooling(64)(keras.Input((29, 128))).shape
        (None, 128)
    """

    def __init__(
        self, hidden_units: int | None = None, time_major: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.hidden_units, self.time_major = hidden_units, time_major

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "AttentionPooling":
        return cls(**{"time_major": True} | config)  # a file without the key has time first

    def build(self, input_shape: tuple[int, ...]) -> None:
        features, released = input_shape[-1], bool(self.hidden_units)
        size = self.hidden_units or features
        kernel, bias = (normal(0.1), normal(0.1)) if released else ("glorot_uniform", "zeros")
        self.kernel = self.add_weight((features, size), kernel, name="kernel")
        self.bias = self.add_weight((size,), bias, name="bias")
        self.context = self.add_weight((size,), normal(0.1), name="context")

    def attention(self, states: Tensor, mask: Tensor | None = None) -> Tensor:
        """The weights α, in the shape of the input's first two axes."""
        rows, context = ops.reshape(states, [-1, states.shape[-1]]), self.context[:, None]
        if self.hidden_units:
            scores = ops.matmul(ops.tanh(ops.matmul(rows, self.kernel) + self.bias), context)
        else:  # the bias cancels in the softmax
            scores = ops.matmul(rows, ops.matmul(self.kernel, context))
        scores, axis = ops.reshape(scores, ops.shape(states)[:2]), 0 if self.time_major else 1
        if mask is not None:
            scores = ops.where(mask, scores, _NEVER)
        # Keras's softmax warns of a single item, which RobustSleepNet has with one lead.
        is_single = scores.shape[axis] == 1
        weights = 1 + 0 * scores if is_single else ops.softmax(scores, axis=axis)
        return weights if mask is None else ops.where(mask, weights, 0)

    def call(self, states: Tensor, mask: Tensor | None = None) -> Tensor:
        weighted = states * self.attention(states, mask)[..., None]
        pooled = ops.sum(weighted, axis=0 if self.time_major else 1)
        # The weights sum to 1, so projecting the mean equals the mean of the projections.
        return pooled if self.hidden_units else ops.matmul(pooled, self.kernel) + self.bias

    def compute_mask(self, inputs: Tensor, previous_mask: Tensor | None = None) -> None:
        return None

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[1 if self.time_major else 0], input_shape[2]
