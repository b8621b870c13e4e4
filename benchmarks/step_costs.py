"""Measure the table behind the forecast of training time, in `sleepnet/training/cost.py`."""

import time
from dataclasses import replace

import numpy as np

from sleepnet.models.files import create
from sleepnet.recipes.catalogue import MODELS, recipe_for
from sleepnet.recipes.recipe import Recipe
from sleepnet.runs.cost import matrix_flops
from sleepnet.stages import ROLES
from sleepnet.training.pipeline import batch_pipeline
from sleepnet.training.trainer import Trainer

_MOST_EPOCHS = 200  # in a batch of raw signal, which bounds the time of the largest networks


def microseconds(recipe: Recipe) -> int:
    """For each input epoch of a training step."""
    if "signal" in recipe.options.get("view", ""):
        recipe = replace(
            recipe, batch_size=min(recipe.batch_size, _MOST_EPOCHS // recipe.window_epochs)
        )
    rng, size = np.random.default_rng(0), recipe.batch_size
    if recipe.network == "FilterbankDNN":
        model = create(recipe.network, recipe.options)
        batch = rng.standard_normal((size, 1, 129), np.float32), np.zeros(size, np.int32)
    else:
        model = create(recipe.network, {**recipe.options, "channels": ROLES})
        windows = rng.standard_normal((size, recipe.window_epochs, *model.epoch_shape), np.float32)
        batch = model.project(windows), np.zeros((size, len(model.label_offsets)), np.int32)
    trainer, batches = Trainer(model, recipe), iter(batch_pipeline(lambda _: batch, 0, 10**6))
    steps, spent = 1, 0.0
    for _ in range(3):  # the first round traces, and the second sizes the third
        steps = max(1, int(0.5 * steps / spent)) if spent else 1
        began = time.perf_counter()
        trainer.run_steps(batches, np.array(steps, np.int32)).numpy()
        spent = time.perf_counter() - began
    return round(1e6 * spent / (steps * size * recipe.window_epochs))


def main() -> None:
    print(f"_REFERENCE_FLOPS = {matrix_flops() / 1e9:.0f}e9")
    pairs = [[recipe_for(model, name) for name in ("paper", "quick")] for model in reversed(MODELS)]
    pairs += [[recipe.bank for recipe in pair if recipe.bank] for pair in pairs]
    for network, pair in {pair[0].network: pair for pair in pairs if pair}.items():
        print(f'"{network}": {tuple(map(microseconds, pair))},', flush=True)


if __name__ == "__main__":
    main()
