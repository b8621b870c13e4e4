"""Networks by name, and batches of noise for them."""

import numpy as np

from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for

ROLES = ("eeg", "eog", "emg")


def network(name, recipe="quick", channels=2, mixed=False, **options):
    recipe = recipe_for(name, recipe).with_options(**options)
    return files.create(
        recipe.network, {**recipe.options, "channels": ROLES[:channels]}, mixed=mixed
    ), recipe


def batch(model, size=4):
    rng = np.random.default_rng(0)
    windows = rng.normal(size=(size, len(model.input_offsets), *model.epoch_shape)).astype(
        np.float32
    )
    return windows, rng.integers(-1, 5, (size, len(model.label_offsets))).astype(np.int32)


def untrained(path, name, channels):
    recipe = recipe_for(name, "quick")
    about = {"name": name, "true_amplitudes": True}
    files.save(
        files.create(recipe.network, {**recipe.options, "channels": channels, "about": about}), path
    )
    return path
