"""Keras's `fit` minimises what a fold's trainer does, with each window under its own labels."""

import keras
import numpy as np
import pytest

import sleepnet
from sleepnet.inference.predictor import projected_store
from sleepnet.recipes.catalogue import NETWORKS, recipe_for
from sleepnet.recipes.choice import choose
from sleepnet.stages import STAGES, UNSCORED
from sleepnet.training.batches import read_windows, scored_anchors
from sleepnet.training.trainer import Trainer
from tests.layers.arrays import at_once
from tests.marks import essential, every_backend

pytestmark = every_backend

ONE_OF_EACH_NETWORK = [next(iter(file.models)) for file in NETWORKS.values() if file.models]
EPOCHS = 66


@pytest.fixture(scope="module")
def restless(tmp_path_factory):
    """One night whose stage changes in most epochs, so that a label out of place shows."""
    from sleepnet.datasets.simulated import write_cohort

    path = write_cohort(tmp_path_factory.mktemp("restless"), subjects=1, epochs=EPOCHS)
    stages = np.random.default_rng(0).choice([*STAGES, "?"], EPOCHS)
    path.with_name("sim000-1.txt").write_text("\n".join(stages))
    return path


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[essential] * (n == "multitask-cnn")) for n in ONE_OF_EACH_NETWORK],
)
def test_fit_has_the_loss_of_the_folds_trainer(restless, brief, name):
    nights, settings = sleepnet.load_dataset(restless), {"l2": 1e-4, "loss_scale": 3.0}
    model = sleepnet.build_model(name, ["eeg", "eog"], settings=settings)
    recipe = choose("quick", "quick", settings).applied(recipe_for(name, "quick"), name)
    size = 2 if model.is_sequence else 6
    batch = next(iter(nights.windows(model, size, overlap=False)))
    store = projected_store(model, nights._dataset.nights)
    model.fit_statistics(store)
    start = [variable.numpy() for variable in model.variables]

    anchors = scored_anchors(model, store, tiled=True)[:size]
    windows, labels = read_windows(model, store, anchors, model.label_offsets)
    labels[:, ~np.isin(model.label_offsets, model.output_offsets)] = UNSCORED  # fit has no others
    members = getattr(model, "members", 1)  # under fit, each member sees the whole batch
    windows, labels = np.concatenate([windows] * members), np.concatenate([labels] * members)
    expected = float(at_once(model, Trainer(model, recipe).steps.loss, windows, labels))

    for variable, value in zip(model.variables, start, strict=True):  # for the same dropout
        variable.assign(value)
    model.compile(keras.optimizers.SGD(0.0))
    inputs, stages, weights = map(np.asarray, batch)
    history = model.fit(inputs, stages, size, sample_weight=weights, shuffle=False, verbose=0)
    assert history.history["loss"] == pytest.approx([expected], rel=2e-5)
