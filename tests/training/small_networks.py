"""The ten small networks for which the authors' code was run."""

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
}


def small_network(name, seed=0):
    model_name, sizes, _ = NETWORKS[name]
    recipe = recipe_for(model_name, "released")
    channels = {"channels": ["eeg"] if name == "stage_transition" else ["eeg", "eog"]}
    if name == "filterbank_dnn":
        recipe, channels = recipe.bank, {}
    options = {**recipe.options, **sizes, **channels, "dropout": 0.0}
    return files.create(recipe.network, options, seed=seed), recipe
