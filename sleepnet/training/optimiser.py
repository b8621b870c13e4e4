"""Adam as TensorFlow 1 or PyTorch runs it."""

import math
from collections.abc import Sequence

import keras
import tensorflow as tf

from sleepnet.recipes.recipe import Recipe

_BETA_1, _BETA_2, _EPSILON = 0.9, 0.999, 1e-8
_WARM_UP_SHARE = 0.05


class Adam:
    """One fused kernel for each weight, where Keras's Adam runs a dozen small operations.

    The schedule's length is a variable, so one traced step serves folds of any size.
    """

    def __init__(self, weights: Sequence[keras.Variable], recipe: Recipe) -> None:
        self.weights, self.recipe = [weight.value for weight in weights], recipe
        self.step = tf.Variable(0, dtype=tf.int64)
        self.total_steps = tf.Variable(1.0)
        self.means = [tf.Variable(tf.zeros_like(weight)) for weight in self.weights]
        self.squares = [tf.Variable(tf.zeros_like(weight)) for weight in self.weights]

    @property
    def variables(self) -> list[tf.Variable]:
        return [self.step, *self.means, *self.squares]

    def reset(self, total_steps: int) -> None:
        self.total_steps.assign(total_steps)
        for variable in self.variables:
            variable.assign(tf.zeros_like(variable))

    def apply(self, gradients: Sequence[tf.Tensor]) -> None:
        recipe, count = self.recipe, tf.cast(self.step.assign_add(1), tf.float32)
        rate = tf.constant(recipe.learning_rate)
        if recipe.cosine:
            warm_up = tf.minimum(1.0, count / (_WARM_UP_SHARE * self.total_steps))
            rate *= warm_up * 0.5 * (1 + tf.cos(math.pi * (count - 1) / self.total_steps))
        gradients = [tf.convert_to_tensor(gradient) for gradient in gradients]
        if recipe.clip_norm:
            gradients, _ = tf.clip_by_global_norm(gradients, recipe.clip_norm)
        powers, kept = (_BETA_1**count, _BETA_2**count), 1 - rate * recipe.weight_decay
        epsilon = _EPSILON * (tf.sqrt(1 - powers[1]) if recipe.adam == "pytorch" else 1.0)
        for weight, mean, square, gradient in zip(
            self.weights, self.means, self.squares, gradients, strict=True
        ):
            if recipe.weight_decay and weight.shape.rank > 1:  # biases and scales do not decay
                weight.assign(weight * kept)
            tf.raw_ops.ResourceApplyAdam(
                var=weight.handle,
                m=mean.handle,
                v=square.handle,
                beta1_power=powers[0],
                beta2_power=powers[1],
                lr=rate,
                beta1=_BETA_1,
                beta2=_BETA_2,
                epsilon=epsilon,
                grad=gradient,
            )
