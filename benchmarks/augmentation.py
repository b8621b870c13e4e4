"""What an augmentation that does nothing costs a training step. Set KERAS_BACKEND for JAX."""

import statistics
import time
from contextlib import ExitStack
from functools import partial

import numpy as np

from sleepnet import backends
from sleepnet.backends.process import freed_memory_reused
from sleepnet.features.store import EpochStore
from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.training.batches import scored_anchors
from sleepnet.training.fitting import augmented, window_batches
from sleepnet.training.sampling import Sampler
from sleepnet.training.trainer import Trainer

_ROUNDS, _EPOCHS = 25, 2000
_STEPS_IN_A_ROUND = {"multitask-cnn": 40, "seqsleepnet": 6}


def seconds_of_a_step(name: str, steps: int) -> list[list[float]]:
    """Without and with it. The two take turns, so that a busy machine slows both alike."""
    recipe = recipe_for(name, "quick").with_options(channels=["eeg", "eog"])
    with ExitStack() as stack:
        sides = []
        for is_augmented in (False, True):
            model = files.create(recipe.network, recipe.options)
            values = np.random.default_rng(0).standard_normal((_EPOCHS, *model.epoch_shape), "f4")
            stages, none = np.arange(_EPOCHS) % 5, np.zeros((_EPOCHS, 2), bool)
            store = EpochStore.of_array(model.project(values), stages, 0 * stages, none)
            anchors = scored_anchors(model, store, tiled=False)
            batches = window_batches(model, store, anchors, Sampler(stages[anchors], recipe, [0]))
            changed = partial(augmented, batches, lambda windows, rng: windows, [0])
            trainer, last = Trainer(model, recipe), steps * (_ROUNDS + 1)
            trainer.optimiser.reset(last)
            through = trainer.steps.through(changed if is_augmented else batches, 0, last, name)
            sides.append(stack.enter_context(through))
        seconds: list[list[float]] = [[], []]
        for _ in range(_ROUNDS + 1):
            for own, advance in zip(seconds, sides, strict=True):
                began = time.perf_counter()
                advance(steps)
                own.append((time.perf_counter() - began) / steps)
    return [own[1:] for own in seconds]  # the first round compiles


@freed_memory_reused()
def main() -> None:
    for name, steps in _STEPS_IN_A_ROUND.items():
        plain, changed = seconds_of_a_step(name, steps)
        ratio = statistics.median(b / a for a, b in zip(plain, changed, strict=True))
        print(
            f"{name} on {backends.running()}: {1000 * statistics.median(plain):.1f} ms for a step, "
            f"and {100 * (ratio - 1):+.0f} % with the augmentation."
        )


if __name__ == "__main__":
    main()
