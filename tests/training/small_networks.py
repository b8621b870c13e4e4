"""The twelve small networks for which the authors' code was run."""

from dataclasses import replace

import pytest

from sleepnet.features.views import VIEWS, View
from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import sequence
from tests.training import authors_variables as places

ONE_MAX = {"filters_per_width": 8}
ARNN = {"filters": 8, "units": 6, "attention_units": 7}
# For each file: our model, its smaller sizes, and where the authors' variables lie in it.
NETWORKS = {
    "one_max_cnn": ("multitask-cnn", ONE_MAX, places.one_max_cnn),
    "one_max_cnn_1to1": ("one-to-one-cnn", ONE_MAX, places.one_max_cnn),
    "one_max_cnn_3to1": ("many-to-one-cnn", ONE_MAX, places.one_max_cnn),
    "filterbank_dnn": ("multitask-cnn", {"hidden_units": [16, 8, 12]}, places.filterbank_dnn),
    "deep_cnn": ("multitask-deep-cnn", {"maps": 6, "dense_units": 16}, places.deep_cnn),
    "arnn": ("e2e-arnn", ARNN, places.arnn),
    "multitask_arnn": ("multitask-e2e-arnn", ARNN, places.arnn),
    "seqsleepnet": ("seqsleepnet", ARNN | sequence(3), places.seqsleepnet),
    "e2e_deepsleepnet": (
        "e2e-deepsleepnet",
        {"filters": 4, "units": 6, **sequence(3)},
        places.e2e_deepsleepnet,
    ),
    "stage_transition": (
        "stage-transition",
        {"first_filters": 2, "filters": 4, **sequence(6)},
        places.stage_transition,
    ),
    "sleeptransformer": (
        "sleeptransformer",
        {"depth": 2, "heads": 4, "hidden_units": 20, "attention_units": 7, "dense_units": 14}
        | {"view": "twelve-bins", **sequence(5)},
        places.sleeptransformer,
    ),
    "usleep": (
        "u-sleep",
        {"depth": 4, "noise_chance": 0.0, "view": "ninety-samples", **sequence(5)},
        places.usleep,
    ),
}

# These two files have smaller epochs, and the sums of their losses cover a smaller batch.
SMALL_VIEWS = {"twelve-bins": View(None, (29, 13)), "ninety-samples": View(None, (90, 1))}
LOSS_SCALES = {"sleeptransformer": (32, 6), "usleep": (64 * 35, 4 * 5)}


@pytest.fixture(autouse=True)
def small_views(monkeypatch):
    for name, view in SMALL_VIEWS.items():
        monkeypatch.setitem(VIEWS, name, view)


def small_network(name, seed=0):
    model_name, sizes, _ = NETWORKS[name]
    recipe = recipe_for(model_name, "released")
    channels = {"channels": ["eeg"] if name == "stage_transition" else ["eeg", "eog"]}
    if name == "filterbank_dnn":
        recipe, channels = recipe.bank, {}
    if name in LOSS_SCALES:
        full, small = LOSS_SCALES[name]
        recipe = replace(recipe, loss_scale=recipe.loss_scale * small / full)
    options = {**recipe.options, **sizes, **channels}
    options |= {} if name == "usleep" else {"dropout": 0.0}
    return files.create(recipe.network, options, seed=seed), recipe
