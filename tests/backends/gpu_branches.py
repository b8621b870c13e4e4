"""Make this machine take the branches of a GPU, and list the networks whose steps are examined."""

import keras
import numpy as np
import pytest

from sleepnet import backends
from sleepnet.features.robust_view import ROBUST_VIEW
from sleepnet.models import files
from sleepnet.recipes.catalogue import custom_recipe, recipe_for
from sleepnet.recipes.recipe import Recipe, context, sequence
from sleepnet.runs.step_costs import checked_recipes
from sleepnet.runs.trial_steps import made_up_batch

# Widths change no operation, and the full ones take long to build.
NARROW = {"filters_per_width": 8, "maps": 4, "dense_units": 8, "second_filters": 4, "units": 4}
NARROW |= {"members": 2}
SHALLOW = {
    "SleepTransformer": {"depth": 1},
    "USleep": {"depth": 2, "stride": 256},
}  # with odd lengths


def with_stock_layers(channels):
    layers = keras.layers
    stack = [layers.Conv1D(4, 50, 25), layers.MaxPooling1D(8, 4), layers.LSTM(4), layers.Dense(5)]
    return keras.Sequential([keras.Input((3000, channels)), *stack])


OWN = context() | {"view": "signal", "function": "own", "gives_probabilities": False}
RECIPES = checked_recipes() | {
    "RobustSleepNet": Recipe("quick", "RobustSleepNet", {"view": ROBUST_VIEW, **sequence(3)}),
    "a user's own": custom_recipe(OWN, "quick"),
    "SeqSleepNet, quick": recipe_for("seqsleepnet", "quick"),
}
every_network = pytest.mark.parametrize("key", RECIPES)
both_precisions = pytest.mark.parametrize("mixed", [False, True], ids=["float32", "mixed"])


def network_and_batch(key, mixed):
    recipe = RECIPES[key]
    recipe = recipe.with_options(**{k: v for k, v in NARROW.items() if k in recipe.options})
    recipe = recipe.with_options(**SHALLOW.get(recipe.network, {}))
    recipe = recipe.with_options(**sequence(3)) if recipe.is_sequence else recipe
    channels = {} if recipe.network == "FilterbankDNN" else {"channels": ["eeg", "eog"]}
    options = {**recipe.options, **channels}
    model = files.create(recipe.network, options, mixed=mixed, builder=with_stock_layers)
    return model, recipe, tuple(map(np.asarray, made_up_batch(model, 2)))


def pretend_a_gpu(monkeypatch, keras_too=True):
    """The work still runs on the CPU."""
    monkeypatch.setattr(backends.current(), "gpu_name", lambda: "a GPU")
    monkeypatch.setattr(keras.src.backend.rnn, "_is_gpu_available", lambda: keras_too)
