"""The loss that a researcher compiled their model with, kept away from the unscored epochs."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.layers.base import Tensor
from sleepnet.stages import STAGES, UNSCORED

# isort: split
import keras  # once our layers have chosen its backend
from keras import ops

_PROBES = 7  # no other axis has this length, so labels of the wrong form cannot broadcast


@dataclass(frozen=True)
class CompiledLoss:
    """Whether it takes one-hot stages or their numbers, and a weight for each epoch."""

    one_hot: bool
    weighted: bool

    def __call__(
        self,
        model: keras.Model,
        inputs: Tensor,
        outputs: Tensor,
        labels: Tensor,
        class_weights: Any = None,
    ) -> Tensor:
        """Without the losses that the model's layers add."""
        shape, labels = (-1, *model.output_shape[1:-1]), ops.reshape(labels, [-1])
        scored = ops.cast(labels != UNSCORED, "int32")
        # A loss that takes its own mean, as Dice's does, ignores weights. So each unscored epoch
        # also gives way to a copy of the scored one before it.
        count = ops.shape(labels)[0]
        in_order = ops.argsort(ops.arange(count, dtype="int32") + (1 - scored) * count)
        rows = ops.take(in_order, ops.maximum(ops.cumsum(scored) - 1, 0))
        kept = ops.take(ops.reshape(outputs, [-1, len(STAGES)]), rows, axis=0)
        stages = ops.reshape(ops.maximum(ops.take(labels, rows), 0), shape)
        weights = ops.reshape(ops.cast(scored, "float32"), shape)
        if class_weights is not None:
            weights = weights * ops.take(class_weights, stages)
        whole = model.compute_loss(
            x=inputs,
            y=ops.one_hot(stages, len(STAGES)) if self.one_hot else stages,
            y_pred=ops.reshape(ops.cast(kept, "float32"), [*shape, len(STAGES)]),
            sample_weight=weights if self.weighted else None,
        )
        return whole - sum(ops.cast(ops.sum(loss), "float32") for loss in model.losses)


def obeys_weights(model: keras.Model, form: CompiledLoss) -> bool:
    """A loss that takes its own mean, or a `compute_loss` that passes over them, does not."""
    shape = (_PROBES, *model.output_shape[1:-1])
    rng, inputs = np.random.default_rng(0), ops.zeros((_PROBES, *model.input_shape[1:]))
    stages = ops.convert_to_tensor(np.arange(np.prod(shape)).reshape(shape) % 2, "int32")
    outputs = ops.convert_to_tensor(rng.dirichlet(np.ones(len(STAGES)), shape), "float32")
    # Each has the mean 1, so the two differ only in the epochs that they favour.
    each = (
        np.eye(len(STAGES), dtype="float32")[:2]
        / np.bincount(np.arange(np.prod(shape)) % 2)[:, None]
    )
    each = (each * np.prod(shape)).astype("float32")
    first, second = (float(form(model, inputs, outputs, stages, own)) for own in each)
    return not np.isclose(first, second)


def has_own_loss(model: keras.Model) -> bool:
    is_overridden = type(model).compute_loss is not keras.Model.compute_loss
    return is_overridden or getattr(model, "loss", None) is not None


def compiled_loss(model: keras.Model, gives_probabilities: bool) -> CompiledLoss | None:
    """Keras does not say which form a loss takes. It is the one that favours the right stages."""
    if not has_own_loss(model):
        return None
    stages = np.random.default_rng(0).integers(
        len(STAGES), size=(_PROBES, *model.output_shape[1:-1])
    )
    inputs, forms, failure = ops.zeros((_PROBES, *model.input_shape[1:])), {}, None

    def value(form: CompiledLoss, shift: int) -> float:
        sure = 0.02 + 0.9 * np.eye(len(STAGES), dtype="float32")[(stages + shift) % len(STAGES)]
        outputs = ops.convert_to_tensor(sure if gives_probabilities else np.log(sure))
        return float(form(model, inputs, outputs, ops.convert_to_tensor(stages, "int32")))

    with suppress(AttributeError):
        model._clear_losses()  # those of an earlier, symbolic call
    for form in (CompiledLoss(*pair) for pair in product((False, True), (True, False))):
        try:
            forms[form] = value(form, 0) < min(value(form, 1), value(form, 2))
        except Exception as error:  # a researcher's own loss can raise anything
            failure = error
    if not forms:
        raise SleepnetError(
            f"The model's loss fails on stages as numbers and as one-hot rows ({failure!r:.300}). "
            "It must take one of those, and the model's output."
        )
    return max(forms, key=forms.__getitem__)
