"""The one part of the trainer that differs between backends: taking steps."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any

from keras import ops

from sleepnet import backends
from sleepnet.layers.base import Tensor
from sleepnet.models.keras_training import with_penalty
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.batches import Batches
from sleepnet.training.optimiser import Adam, CompiledOptimiser

Advance = Callable[[int], float]  # takes so many steps, and gives the sum of their losses


class Steps:
    """Between two calls, the model's and the optimiser's variables hold the whole state."""

    optimiser_class = Adam
    is_plain = False  # set once a compiled path has failed on this device

    def __init__(self, model: Any, recipe: Recipe) -> None:
        self.model, self.recipe = model, recipe
        weights, kind = model.trainable_weights, self.optimiser_class
        own = getattr(getattr(model, "inner", None), "optimizer", None)
        self.optimiser: Any = (
            CompiledOptimiser(weights, own, kind.step_type) if own else kind(weights, recipe)
        )

    def loss(self, inputs: Tensor, labels: Tensor, training: bool = True) -> Tensor:
        inputs, labels = ops.cast(inputs, self.model.compute_dtype), ops.cast(labels, "int32")
        loss = self.model.objective(inputs, labels, training)
        return with_penalty(self.model, loss, self.recipe.identity())

    def gradients(self, inputs: Tensor, labels: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The loss and its gradient for each trainable weight, without a step."""
        raise NotImplementedError

    def traced(self, function: Callable[..., Any], *arguments: Any) -> str | None:
        """A checksum of all that `function` computes. None if a trace cannot tell."""
        return None

    def through(
        self, batches: Batches, first: int, last: int, title: str
    ) -> AbstractContextManager[Advance]:
        """Inside the block, steps take the batches `first` to `last` in turn.

        They raise `MemoryError` if the device is full.
        """
        raise NotImplementedError


def steps_for(model: Any, recipe: Recipe) -> Steps:
    return import_module(f"{__name__}.on_{backends.running()}").BackendSteps(model, recipe)
