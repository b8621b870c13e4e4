"""Adam as TensorFlow 1 or PyTorch runs it, or else the user's own optimiser."""

import math
from collections.abc import Sequence
from typing import Any
from unittest.mock import patch

import keras
from keras import ops

from sleepnet.layers.base import Tensor
from sleepnet.recipes.recipe import Recipe

BETA_1, BETA_2, _EPSILON = 0.9, 0.999, 1e-8
_WARM_UP_SHARE = 0.05


class Adam:
    """The schedule's length is a variable, so one traced step serves folds of any size."""

    step_type = "int32"

    def __init__(self, weights: Sequence[keras.Variable], recipe: Recipe) -> None:
        def zeros(shape: Sequence[int], dtype: str = "float32") -> keras.Variable:
            return keras.Variable("zeros", tuple(shape), dtype, trainable=False)

        self.weights, self.recipe = list(weights), recipe
        self.step, self.total_steps = zeros((), self.step_type), zeros(())
        self.means = [zeros(weight.shape) for weight in weights]
        self.squares = [zeros(weight.shape) for weight in weights]
        self.peaks = [zeros(weight.shape) for weight in weights if recipe.amsgrad]

    @property
    def variables(self) -> list[keras.Variable]:
        """Those that a checkpoint holds."""
        return [self.step, *self.means, *self.squares, *self.peaks]

    def reset(self, total_steps: int) -> None:
        self.total_steps.assign(total_steps)
        for variable in self.variables:
            variable.assign(ops.zeros(variable.shape, variable.dtype))

    def apply(self, gradients: Sequence[Tensor]) -> None:
        self.step.assign_add(1)
        recipe, count = self.recipe, ops.cast(self.step, "float32")
        rate = ops.convert_to_tensor(recipe.learning_rate, "float32")
        if recipe.cosine:
            warm_up = ops.minimum(1.0, count / (_WARM_UP_SHARE * self.total_steps))
            rate = rate * (warm_up * 0.5 * (1 + ops.cos(math.pi * (count - 1) / self.total_steps)))
        if recipe.clip_norm:
            gradients = self._clipped(gradients, recipe.clip_norm)
        powers, kept = (BETA_1**count, BETA_2**count), 1 - rate * recipe.weight_decay
        epsilon = _EPSILON * (ops.sqrt(1 - powers[1]) if recipe.adam == "pytorch" else 1.0)
        moments = self.means, self.squares, self.peaks or [None] * len(self.weights)
        for weight, *others in zip(self.weights, *moments, gradients, strict=True):
            if recipe.weight_decay and len(weight.shape) > 1:  # biases and scales do not decay
                weight.assign(weight * kept)
            self._update((weight, *others), rate, powers, epsilon)
            if weight.constraint is not None:
                weight.assign(weight.constraint(weight.value))

    def finish(self) -> None:
        """After the last step."""

    def _clipped(self, gradients: Sequence[Tensor], limit: float) -> Sequence[Tensor]:
        norm = ops.sqrt(sum(ops.sum(ops.square(gradient)) for gradient in gradients))
        return [gradient * (limit / ops.maximum(norm, limit)) for gradient in gradients]

    def _update(
        self, parts: Sequence[Tensor], rate: Tensor, powers: Sequence[Tensor], epsilon: Tensor
    ) -> None:
        weight, mean, square, peak, gradient = parts
        mean.assign_add((gradient - mean) * (1 - BETA_1))
        square.assign_add((ops.square(gradient) - square) * (1 - BETA_2))
        if peak is not None:
            peak.assign(ops.maximum(peak, square))
            square = peak
        corrected = rate * ops.sqrt(1 - powers[1]) / (1 - powers[0])
        weight.assign_sub(mean * corrected / (ops.sqrt(square) + epsilon))


class CompiledOptimiser:
    """A fresh copy of the Keras optimiser that a user compiled their model with."""

    def __init__(self, weights: Sequence[keras.Variable], given: Any, step_type: str) -> None:
        self.weights, self.inner = list(weights), _copy_of(given)
        self.inner.build(self.weights)
        self.step = keras.Variable("zeros", (), step_type, trainable=False)
        self.total_steps = keras.Variable("zeros", (), trainable=False)

    @property
    def variables(self) -> list[keras.Variable]:
        return [self.step, *self.inner.variables]

    def reset(self, total_steps: int) -> None:
        """It serves one training, and some optimisers do not start from zeros."""

    def apply(self, gradients: Sequence[Tensor]) -> None:
        self.step.assign_add(1)
        self.inner.apply([self.inner.scale_loss(own) for own in gradients], self.weights)

    def finish(self) -> None:
        self.inner.finalize_variable_values(self.weights)  # a moving average, if it keeps one


def _copy_of(given: Any) -> Any:
    """A schedule need have no config, and no config has the exceptions from weight decay."""
    given = getattr(given, "inner_optimizer", given)  # bfloat16 needs no scaling of the loss
    if isinstance(rate := given._learning_rate, keras.Variable):
        config = given.get_config()
    else:
        with patch.dict(vars(given), _learning_rate=keras.Variable(0.0)):
            config = given.get_config() | {"learning_rate": rate}
    fresh = type(given)(**config)
    vars(fresh).update({name: v for name, v in vars(given).items() if name.startswith("_exclude")})
    return fresh
