"""Fingerprints of what a researcher's code computes, wherever that code and its constants lie."""

import hashlib
import uuid
from collections.abc import Sequence
from typing import Any
from unittest.mock import patch

import numpy as np

from sleepnet.custom.sending import packed
from sleepnet.errors import SleepnetError
from sleepnet.files import fingerprint
from sleepnet.layers import runtime
from sleepnet.layers.base import Tensor
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.fitting import Augment, augmented
from sleepnet.training.steps import steps_for

# isort: split
import keras  # once our layers have chosen its backend

_WINDOWS, _TRIALS = 3, 20


def never_again() -> str:
    """For code of which nothing shows whether it has changed, so that no stored fold is reused."""
    return uuid.uuid4().hex[:16]


def graph_of(model: Any, recipe: Recipe) -> str | None:
    """Of the traced loss, gradients, constraints, optimiser and outputs. None if no trace tells."""
    steps, weights = steps_for(model, recipe), model.trainable_weights

    def everything(windows: Tensor, labels: Tensor) -> list[Any]:
        loss, gradients = steps.gradients(windows, labels)
        if hasattr(steps.optimiser, "inner"):
            steps.optimiser.apply(gradients)
        limited = [weight.constraint(weight.value) for weight in weights if weight.constraint]
        return [loss, gradients, limited, model(windows, training=False)]

    windows = np.zeros((_WINDOWS, len(model.input_offsets), *model.epoch_shape), np.float32)
    labels = np.zeros((_WINDOWS, len(model.label_offsets)), np.int32)
    try:
        # The tuned forms and cuDNN differ between devices.
        with (
            runtime.plain_path(),
            patch.object(keras.src.backend.rnn, "cudnn_ok", lambda *_, **__: False),
        ):
            graph = steps.traced(everything, windows, labels)
    except SleepnetError:
        raise
    except Exception:  # if the fault is the model's, its first fold names it
        return None
    settings = [checksums(steps.optimiser.variables), [own.trainable for own in model.variables]]
    return graph and fingerprint([graph, settings])


def checksums(variables: Sequence[Any]) -> list[str]:
    return [hashlib.sha256(variable.numpy().tobytes()).hexdigest() for variable in variables]


def of_code(code: object) -> str:
    """Of its instructions, and of the values and the user's functions that those refer to."""
    try:
        return hashlib.sha256(packed(code)).hexdigest()[:16]
    except SleepnetError:
        return never_again()


def of_augmentation(augment: Augment, shape: Sequence[int]) -> str:
    """Of its code, and of what it does to made-up windows, which shows the files that it reads."""

    def batch(step: int) -> tuple[np.ndarray, np.ndarray]:
        return np.random.default_rng(step).standard_normal(
            (_WINDOWS, *shape), np.float32
        ), np.empty(0)

    def trials() -> str:
        changed = (augmented(batch, augment, [0], step)[0] for step in range(_TRIALS))
        return hashlib.sha256(b"".join(own.tobytes() for own in changed)).hexdigest()

    code = of_code(augment)
    if (effect := trials()) != trials():
        raise SleepnetError(
            "augment: gives another result for the same batch and the same rng, so no fold could "
            "be repeated. Draw its random numbers from its argument rng alone."
        )
    return fingerprint([code, effect])
