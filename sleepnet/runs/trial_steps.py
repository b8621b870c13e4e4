"""Train one network for a few steps on this device, and compare with the plain path on the CPU."""

import tempfile
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet import backends
from sleepnet.features.spectrogram import BINS
from sleepnet.features.store import EpochStore
from sleepnet.inference.predictor import Predictor
from sleepnet.layers import runtime
from sleepnet.models.files import create
from sleepnet.recipes.recipe import Recipe
from sleepnet.runs.device_check import Check
from sleepnet.stages import ROLES, STAGES
from sleepnet.training.batches import Batch, RowBatches
from sleepnet.training.optimiser import BETA_1
from sleepnet.training.steps import steps_for
from sleepnet.training.trainer import Trainer

_RAW_EPOCHS_ON_A_CPU = 100  # in a batch, which bounds the time of the largest networks
_SECONDS_TO_TIME = 1.0


class Trial:
    """One network and one made-up batch. Every call begins at the same weights."""

    def __init__(self, recipe: Recipe, channels: int) -> None:
        size = recipe.batch_size
        if "signal" in recipe.options.get("view", "") and not runtime.has_gpu():
            size = min(size, max(1, _RAW_EPOCHS_ON_A_CPU // recipe.window_epochs))
        self.model, self.epochs = _network(recipe, channels), size * recipe.window_epochs
        self.batch = inputs, labels = made_up_batch(self.model, size)
        self.start = [variable.numpy() for variable in self.model.variables]
        self.trainer = Trainer(self.model, replace(recipe, cosine=False, clip_norm=None))
        # As in a fold, the data lies on the device before the clock starts.
        self._batches = RowBatches(lambda _: (np.arange(size), labels), lambda _: inputs, inputs)

    def _reset(self) -> None:
        for variable, value in zip(self.model.variables, self.start, strict=True):
            variable.assign(value)

    def train(self, steps: int) -> tuple[list[np.ndarray], float]:
        """The mean loss and Adam's means, and the seconds for each step."""
        self._reset()
        with tempfile.TemporaryDirectory() as folder:
            none = Path(folder, "none.npz")
            progress = self.trainer.fit(
                self._batches, steps, none, self.model.name, lambda: None, steps
            )
        means = (mean.numpy() for mean in self.trainer.optimiser.means)
        return [np.array(progress.curve[0]["loss"]), *means], progress.seconds / steps

    def step_seconds(self, of_one: float | None = None) -> float:
        """Over so many steps that the cost of a call no longer counts."""
        seconds, steps = of_one or self.train(1)[1], 1
        while 2 * steps * seconds < _SECONDS_TO_TIME:
            seconds = self.train(steps := int(_SECONDS_TO_TIME / seconds))[1]
        return seconds

    def outputs(self) -> tuple[np.ndarray, float]:
        """The log-probabilities of a short night, and the microseconds for each of its epochs."""
        self._reset()
        if not hasattr(self.model, "input_offsets"):
            return np.asarray(self.model(self.batch[0])), 0.0
        _outputs(self._predictor, self.batch)  # which traces
        return _outputs(self._predictor, self.batch)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self.model)


@backends.training(allow_tf32=False)
def check(recipe: Recipe, channels: int, *, compare: bool = True) -> Check:
    """The time of a step is scaled up to the recipe's batch, if a smaller one was run.

    Without `compare`, the network is only timed and the difference is NaN.
    """
    trial = Trial(recipe, channels)
    (found, _), (again, seconds) = trial.train(1), trial.train(1)
    seconds, (outputs, scoring) = trial.step_seconds(seconds), trial.outputs()
    state = trial.start, trial.batch
    return Check(
        _from_the_cpu(recipe, channels, *state, found, outputs) if compare else np.nan,
        all(map(np.array_equal, found, again)),
        trial.trainer.steps.is_plain,
        seconds * recipe.batch_size * recipe.window_epochs / trial.epochs,
        1e6 * seconds / trial.epochs,
        scoring,
    )


def _from_the_cpu(
    recipe: Recipe,
    channels: int,
    start: list[np.ndarray],
    batch: Batch,
    found: list[np.ndarray],
    outputs: np.ndarray,
) -> float:
    """`found` holds the first step's loss and Adam's means after it."""
    backend = backends.current()
    with backend.on_cpu(), runtime.plain_path():
        plain = _network(recipe, channels)
        for variable, value in zip(plain.variables, start, strict=True):
            variable.assign(value)
        is_stager = hasattr(plain, "input_offsets")
        expected_outputs = _outputs(Predictor(plain), batch)[0] if is_stager else plain(batch[0])
        loss, gradients = backend.once(plain, steps_for(plain, recipe).gradients, *batch)
    return max(
        _difference(found[:1], [np.asarray(loss)]),
        _difference(found[1:], [(1 - BETA_1) * np.asarray(gradient) for gradient in gradients]),
        _difference([outputs], [np.asarray(expected_outputs)]),
    )


def _network(recipe: Recipe, channels: int) -> Any:
    is_bank = "input_offsets" not in recipe.options
    return create(
        recipe.network, {**recipe.options, **({} if is_bank else {"channels": ROLES[:channels]})}
    )


def made_up_batch(model: Any, size: int) -> Batch:
    rng = np.random.default_rng(0)
    if not hasattr(model, "input_offsets"):
        frames = rng.standard_normal((size, 1, BINS), np.float32)
        return frames, rng.integers(len(STAGES), size=size, dtype=np.int32)
    windows = rng.standard_normal((size, len(model.input_offsets), *model.epoch_shape), np.float32)
    labels = rng.integers(len(STAGES), size=(size, len(model.label_offsets)), dtype=np.int32)
    return model.project(windows), labels


def _outputs(predictor: Predictor, batch: Batch) -> tuple[np.ndarray, float]:
    epochs = batch[0].reshape(-1, *batch[0].shape[2:])[:256]
    if stretch := predictor.model.stretch:  # a shorter night would cost just as much
        epochs = np.resize(epochs, (stretch.epochs, *epochs.shape[1:]))
    none = np.zeros(len(epochs), np.int8)
    store, began = EpochStore.of_array(epochs, none, none, none[:, None] > 0), time.perf_counter()
    logs = predictor.log_probabilities(store, predictor.anchors(store))
    return logs, 1e6 * (time.perf_counter() - began) / len(epochs)


def _difference(found: list[np.ndarray], expected: list[np.ndarray]) -> float:
    """A gradient that is nearly zero holds only rounding, so it counts against the others' size."""
    norms = [float(np.linalg.norm(array)) for array in expected]
    gaps = [np.linalg.norm(a - b) for a, b in zip(found, expected, strict=True)]
    return float(np.nan_to_num(np.max(gaps / (np.array(norms) + 1e-3 * max(norms))), nan=np.inf))
