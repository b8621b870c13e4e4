"""Steps on TensorFlow: a loop in a graph, fed by tf.data."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

import tensorflow as tf

from sleepnet.errors import log
from sleepnet.layers import runtime
from sleepnet.layers.fast.on_tensorflow.compiling import fused
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.batches import Batches
from sleepnet.training.optimiser import BETA_1, BETA_2, Adam
from sleepnet.training.pipeline import batch_pipeline
from sleepnet.training.steps import Advance, Steps
from sleepnet.training.steps.graph_digest import graph_digest


class FusedAdam(Adam):
    """One kernel for each weight, in place of a dozen small operations."""

    step_type = "int64"  # TensorFlow keeps no int32 variable on a GPU

    def _clipped(self, gradients: Sequence[tf.Tensor], limit: float) -> Sequence[tf.Tensor]:
        return tf.clip_by_global_norm(gradients, limit)[0]

    def _update(
        self, parts: Sequence[Any], rate: tf.Tensor, powers: Sequence[tf.Tensor], epsilon: Any
    ) -> None:
        weight, mean, square, peak, gradient = parts
        kernel = tf.raw_ops.ResourceApplyAdam
        if peak is not None:
            kernel = partial(tf.raw_ops.ResourceApplyAdamWithAmsgrad, vhat=peak.handle)
        kernel(
            var=weight.handle,
            m=mean.handle,
            v=square.handle,
            beta1_power=powers[0],
            beta2_power=powers[1],
            lr=rate,
            beta1=BETA_1,
            beta2=BETA_2,
            epsilon=epsilon,
            grad=gradient,
        )


class BackendSteps(Steps):
    optimiser_class = FusedAdam

    def __init__(self, model: Any, recipe: Recipe) -> None:
        super().__init__(model, recipe)
        self.run_steps = tf.function(self._run_steps, autograph=False)
        self._has_stepped = False

    def gradients(self, inputs: Any, labels: Any) -> tuple[tf.Tensor, list[tf.Tensor]]:
        with tf.GradientTape() as tape:
            loss = self.loss(inputs, labels)
        weights = [weight.value for weight in self.optimiser.weights]
        found = tape.gradient(loss, weights, None, tf.UnconnectedGradients.ZERO)
        return loss, list(map(tf.convert_to_tensor, found))

    def traced(self, function: Callable[..., Any], *arguments: Any) -> str | None:
        tensors = map(tf.constant, arguments)
        return graph_digest(tf.function(function, autograph=False).get_concrete_function(*tensors))

    @contextmanager
    def through(self, batches: Batches, first: int, last: int, title: str) -> Iterator[Advance]:
        pipeline = batch_pipeline(batches, first, last, ragged=self.recipe.keep_last_batch)
        iterator = iter(pipeline)

        def advance(count: int) -> float:
            nonlocal iterator
            if self._has_stepped:
                return self._advance(iterator, count)
            loss, iterator = self._first_steps(pipeline, iterator, count, title)
            return loss

        yield advance

    def _run_steps(self, batches: tf.data.Iterator, count: tf.Tensor) -> tf.Tensor:
        """Many steps in one call, so that Python costs nothing for each."""
        gradients = (
            fused(self.gradients) if self.recipe.xla and runtime.path() == "cpu" else self.gradients
        )

        def step(done: tf.Tensor, total: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
            loss, found = gradients(*batches.get_next())
            self.optimiser.apply(found)
            return done + 1, total + loss

        return tf.while_loop(lambda done, _: done < count, step, (0, 0.0), parallel_iterations=1)[1]

    def _first_steps(
        self, pipeline: tf.data.Dataset, iterator: tf.data.Iterator, count: int, title: str
    ) -> tuple[float, tf.data.Iterator]:
        """If the device cannot run a compiled path, start again on the plain one."""
        touched = [*self.model.non_trainable_variables, *self.optimiser.variables]
        before = [variable.numpy() for variable in touched]
        try:
            loss = self._advance(iterator, count)
        except tf.errors.OpError as error:
            if runtime.path() == "plain":
                raise
            for variable, value in zip(touched, before, strict=True):
                variable.assign(value)
            self.run_steps = tf.function(self._run_steps, autograph=False)
            iterator, self.is_plain = iter(pipeline), True
            loss = self._advance(iterator, count)
            cause = error.message.strip().splitlines()[-1][:300]
            log.warning(
                f"{title}: a compiled path failed on this device ({cause}). Training continues on "
                "the plain path, which is slower."
            )
        self._has_stepped = True
        return loss, iterator

    def _advance(self, iterator: tf.data.Iterator, count: int) -> float:
        try:
            with runtime.plain_path() if self.is_plain else nullcontext():
                return float(self.run_steps(iterator, tf.constant(count)))
        except tf.errors.ResourceExhaustedError as error:
            raise MemoryError from error
