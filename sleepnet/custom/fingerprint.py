"""A fingerprint of what a researcher's model computes, wherever its code and its constants lie."""

import hashlib
import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np

from sleepnet.custom.functions import OwnModel
from sleepnet.errors import SleepnetError, log
from sleepnet.files import fingerprint
from sleepnet.layers import runtime
from sleepnet.layers.base import Tensor
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.steps import steps_for

_WINDOWS = 3


def computation(recipe: Recipe, channels: Sequence[str], own: OwnModel) -> tuple[str, str | None]:
    """The fingerprint, and the checksum of the graph alone.

    It covers the first weights, and the traced loss, gradients, constraints and outputs. Where a
    trace cannot tell, it is new each time, so that no stored fold is reused.
    """
    model = own.network({**recipe.options, "channels": channels})
    steps, weights = steps_for(model, recipe), model.trainable_weights
    state = [*model.variables]

    def everything(windows: Tensor, labels: Tensor) -> list[Any]:
        trained = steps.gradients(windows, labels)
        limited = [weight.constraint(weight.value) for weight in weights if weight.constraint]
        return [trained, limited, model(windows, training=False)]

    windows = np.zeros((_WINDOWS, len(model.input_offsets), *model.epoch_shape), np.float32)
    try:
        with runtime.plain_path():  # the tuned forms differ between devices
            graph = steps.traced(
                everything, windows, np.zeros((_WINDOWS, len(model.label_offsets)), np.int32)
            )
    except SleepnetError:
        raise
    except Exception:  # if the fault is the model's, its first fold names it
        graph = None
    if graph is None:
        log.warning(
            f"{recipe.options['function']}: runs code that cannot be traced, so nothing shows "
            "whether it has changed. It is trained afresh each time."
        )
        return uuid.uuid4().hex[:16], None
    values = [hashlib.sha256(variable.numpy().tobytes()).hexdigest() for variable in state]
    return fingerprint([graph, values, [variable.trainable for variable in state]]), graph
