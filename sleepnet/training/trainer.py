"""The training loop, for every network: batches in, best weights out, resumable at any point."""

import json
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from tqdm import tqdm

from sleepnet.errors import SleepnetError, log
from sleepnet.files import atomic, fingerprint
from sleepnet.inference.predictor import Predictor
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.batches import Batches
from sleepnet.training.steps import Advance, steps_for

FORMAT_VERSION = 1
_CURVE_POINTS = 20
_CALL_SECONDS = 1.0  # Ctrl-C waits for the call in progress
_KEPT = 2  # a run's network and the filter-bank DNN
_traced: dict[str, tuple["Trainer", Predictor]] = {}


@dataclass
class Progress:
    curve: list[dict[str, float | None]] = field(default_factory=list)
    best_step: int | None = None
    best_score: float | None = None
    checks_without_gain: int = 0
    loss_sum: float = 0.0
    seconds: float = 0.0
    resumed_at: list[int] = field(default_factory=list)


class Trainer:
    """Traces its step once. Give the model fresh weights, and it trains the next fold."""

    def __init__(self, model: Any, recipe: Recipe) -> None:
        self.model, self.recipe = model, recipe
        self.steps = steps_for(model, recipe)
        self.optimiser = self.steps.optimiser

    def fit(
        self,
        batches: Batches,
        steps: int,
        checkpoint: Path,
        title: str,
        validate: Callable[[], float | None] | None = None,
        validate_every: int = 0,
        measure: Callable[[], Mapping[str, float]] = dict,
    ) -> Progress:
        """Train from the checkpoint, if there is one. The model is left with its best weights.

        `measure` gives more values for a point of the curve.
        """
        self.optimiser.reset(steps)
        progress, best = self._restore(checkpoint)
        step, stride = int(self.optimiser.step.numpy()), 1
        every = validate_every if validate else math.ceil(steps / _CURVE_POINTS)
        save_after = float(os.environ.get("SLEEPNET_CHECKPOINT_SECONDS", 60))
        saved_at, quiet = time.monotonic(), bool(os.environ.get("SLEEPNET_WORKER")) or None
        with (
            _out_of_memory_explained(title),
            self.steps.through(batches, step, steps, title) as advance,
            tqdm(desc=title, total=steps, initial=step, leave=False, disable=quiet) as bar,
        ):
            while step < steps and not self._has_given_up(progress):
                began = time.monotonic()
                count = min(stride, every - step % every, steps - step)
                progress.loss_sum += _checked(advance, count, title)
                elapsed = time.monotonic() - began
                stride = max(1, int(count * _CALL_SECONDS / max(elapsed, 1e-3)))
                step += count
                bar.update(count)
                if step % every == 0 or step == steps:
                    metric = validate() if validate else None
                    loss = progress.loss_sum / (step % every or every)
                    point = {"step": step, "loss": loss, "validation": metric}
                    progress.curve.append(point | dict(measure()))
                    progress.loss_sum = 0.0
                    if metric is not None and self._is_best(metric, step, progress):
                        best = self.model.get_weights()
                progress.seconds += time.monotonic() - began
                if time.monotonic() - saved_at > save_after:
                    self._save(checkpoint, progress, best)
                    saved_at = time.monotonic()
        if best:
            self.model.set_weights(best)
        else:
            self.optimiser.finish()
        return progress

    def _has_given_up(self, progress: Progress) -> bool:
        """Only a validation can end a training, so that it ends at the same step each time."""
        is_impatient = progress.checks_without_gain >= (self.recipe.patience or math.inf)
        return is_impatient and (progress.curve[-1]["step"] or 0) >= self.recipe.earliest_stop

    def _is_best(self, metric: float, step: int, progress: Progress) -> bool:
        previous = -math.inf if progress.best_score is None else progress.best_score
        is_gain = metric > previous or (metric == previous and self.recipe.ties_are_gains)
        progress.checks_without_gain = 0 if is_gain else progress.checks_without_gain + 1
        if metric > previous or (metric == previous and self.recipe.later_wins_ties):
            progress.best_score, progress.best_step = metric, step
        return progress.best_step == step

    @property
    def _state(self) -> list[Any]:
        """The model's variables include the state of its dropout."""
        return [*self.model.variables, *self.optimiser.variables]

    def _save(self, path: Path, progress: Progress, best: list[np.ndarray]) -> None:
        arrays = [variable.numpy() for variable in self._state] + best
        with atomic(path) as temporary:
            about = json.dumps(asdict(progress))
            np.savez(temporary, *arrays, format_version=FORMAT_VERSION, progress=about)

    def _restore(self, path: Path) -> tuple[Progress, list[np.ndarray]]:
        if not path.exists():
            return Progress(), []
        with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile, TypeError):
            with np.load(path, allow_pickle=False) as file:
                arrays = [file[f"arr_{index}"] for index in range(len(file.files) - 2)]
                progress = Progress(**json.loads(str(file["progress"])))
            state = self._state
            if [a.shape for a in arrays[: len(state)]] == [tuple(v.shape) for v in state]:
                for variable, array in zip(state, arrays, strict=False):
                    variable.assign(array)
                progress.resumed_at.append(int(self.optimiser.step.numpy()))
                return progress, arrays[len(state) :]
        log.warning(f"{path}: this checkpoint is damaged, so its training starts again.")
        return Progress(), []


@contextmanager
def _out_of_memory_explained(title: str) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise SleepnetError(f"{title}: out of memory. Try --recipe quick.") from error


def _checked(advance: Advance, count: int, title: str) -> float:
    if not math.isfinite(loss := advance(count)):
        raise SleepnetError(
            f"{title}: the loss is no longer finite. Check the signals' units with "
            "`sleepnet inspect`, or try another --seed."
        )
    return loss


def traced_for(fresh: Any, recipe: Recipe, identity: Any) -> tuple[Trainer, Predictor]:
    """A trainer and a predictor with the variables of `fresh`. The last few stay traced."""
    key = fingerprint([replace(recipe, bank=None).identity(), identity])
    entry = _traced.pop(key, None)
    if entry is None:
        while len(_traced) >= _KEPT:
            del _traced[next(iter(_traced))]
        entry = Trainer(fresh, recipe), Predictor(fresh)
    else:
        for variable, value in zip(entry[0].model.variables, fresh.variables, strict=True):
            variable.assign(value)
    _traced[key] = entry
    return entry
