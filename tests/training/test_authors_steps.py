"""Five Adam steps of twelve small networks, against the same steps of the authors' own code.

Each network comes from its `released` recipe, made small and without dropout, and is trained by
the trainer that folds use.
"""

import re
from dataclasses import replace

import numpy as np
import pytest

from sleepnet.layers import runtime
from sleepnet.training.trainer import Trainer
from tests.backends.gpu_branches import pretend_a_gpu
from tests.layers.arrays import as_array, at_once
from tests.marks import essential, every_backend, jax_only
from tests.reference import OWN
from tests.training import authors_variables as places
from tests.training.small_networks import NETWORKS, small_network, small_views  # noqa: F401

CHECKS = ("first", "step_losses", "gradient", "update", "statistics", "final_logits")
TOLERANCES = {
    "e2e_deepsleepnet": (2e-5, 1e-4, 2e-4, 1e-2, 2e-4, 2e-4),
    "stage_transition": (2e-5, 3e-5, 1e-3, 5e-2, 3e-3, 1e-3),
    "sleeptransformer": (1e-5, 1e-5, 2e-4, 1e-3, None, 2e-5),
    "usleep": (1e-5, 1e-5, 2e-4, 1e-3, 2e-5, 5e-5),
    "others": (1e-5, 1e-5, 2e-4, 5e-4, 2e-5, 1e-5),
}
UNUSED_COLUMNS_PENALTY = 0.0017769  # their first kernels have columns that meet only padding
BEFORE_A_BATCH_NORM = re.compile(r"(conv\d\d|residual_layer)/biases|FE.*(\.0|_[1-3]\.1)\.bias")

KEY_BIAS = "multihead_attention/dense_1/bias"  # the softmax cancels it, and leaves rounding noise


def reference(name):
    """U-Sleep's own rate hardly moves a weight, so its steps are those at a rate of 1e-3."""
    with np.load(OWN / "authors-steps" / f"{name}.npz") as file:
        stored = {k: v[:, 1] if re.search(r"conv[12]1/weights", k) else v for k, v in file.items()}
    return stored | {k.removeprefix("fast_"): v for k, v in stored.items() if k.startswith("fast_")}


def assign(model, where, stored):
    values = places.flattened(model.weights)
    for key, positions in where.items():
        values[positions] = stored[f"initial/{key}"].reshape(positions.shape)
    at = places.positions(model)
    model.set_weights([values[at(weight)] for weight in model.weights])


def error(found, expected):
    return (
        np.abs(np.reshape(as_array(found), expected.shape) - expected).max()
        / np.abs(expected).max()
    )


def update_error(found, initial, final):
    return np.linalg.norm(found - final) / np.linalg.norm(final - initial)


def our_batch(name, model, stored):
    inputs, labels = stored["input"], stored.get("labels_with_neighbours", stored["labels"])
    if name == "filterbank_dnn":
        return inputs[:, None], labels.astype(np.int32)
    if name in ("deep_cnn", "arnn", "multitask_arnn", "seqsleepnet", "e2e_deepsleepnet"):
        inputs = inputs.swapaxes(-1, -2)
    if name == "sleeptransformer":  # with a first bin that it must not read
        inputs = np.pad(inputs.swapaxes(-1, -2), [(0, 0)] * 4 + [(1, 0)], constant_values=9)
    labels = np.where(labels == 5, -1, labels)
    shape = len(inputs), len(model.input_offsets), *model.epoch_shape[:2], -1
    return inputs.reshape(shape), labels.reshape(len(inputs), -1).astype(np.int32)


def logits_of(model, inputs, training):
    if not hasattr(model, "decode"):
        return model(inputs, training=training)
    return model.decode(model.encode_windows(inputs, training), training)


@pytest.mark.parametrize(
    ("name", "device"),
    [pytest.param(name, "plain", marks=every_backend) for name in NETWORKS]
    + [pytest.param(name, "jax", marks=[jax_only, essential]) for name in NETWORKS]
    + [(name, "cpu") for name in NETWORKS]
    + [pytest.param(name, "jax-gpu", marks=[jax_only, essential]) for name in NETWORKS]
    + [(name, "gpu") for name in NETWORKS],
)
def test_five_steps_match_the_authors(tmp_path, monkeypatch, name, device):
    monkeypatch.setattr(runtime, "path", lambda: device.removesuffix("-gpu"))
    if device.endswith("gpu"):
        pretend_a_gpu(monkeypatch, keras_too=device == "jax-gpu")  # TensorFlow would run cuDNN
    stored = reference(name)
    limit = dict(zip(CHECKS, TOLERANCES.get(name, TOLERANCES["others"]), strict=True))
    model, recipe = small_network(name)
    if name == "stage_transition":
        model.stage_weights.assign(stored["stage_weights"])
        model.transition_weights.assign(stored["transition_weights"])
    if name == "usleep":
        assert recipe.learning_rate == 1e-7
        recipe = replace(recipe, learning_rate=1e-3)
    at = places.positions(model)
    where = NETWORKS[name][2](model, at)
    assert set(where) == {key[8:] for key in stored if key.startswith("initial/")}
    trained = [key for key in where if f"gradient/{key}" in stored]
    ours = places.flattened(map(at, model.trainable_weights))
    assert sorted(places.flattened(where[key] for key in trained)) == sorted(ours)
    inputs, labels = our_batch(name, model, stored)
    trainer = Trainer(model, recipe)
    lacking = UNUSED_COLUMNS_PENALTY * (name == "e2e_deepsleepnet")

    assign(model, where, stored)

    def first_look(inputs, labels):
        logits, data_loss = logits_of(model, inputs, True), model.objective(inputs, labels)
        return logits, recipe.loss_scale * data_loss, *trainer.steps.gradients(inputs, labels)

    logits, data_loss, total_loss, gradients = at_once(model, first_look, inputs, labels)
    assert error(logits, stored["logits"]) < limit["first"]
    assert error(data_loss, stored["data_loss"]) < limit["first"]
    assert error(total_loss + lacking, stored["total_loss"]) < limit["first"]
    found = np.zeros_like(places.flattened(model.weights))
    found[ours] = places.flattened(gradients)
    for key in [key for key in trained if key.endswith(KEY_BIAS)]:
        assert np.abs(found[where.pop(key)]).max() < 1e-6
        trained.remove(key)
    for key in trained:
        allowed = 0.1 if BEFORE_A_BATCH_NORM.search(key) else limit["gradient"]
        assert error(found[where[key]], stored[f"gradient/{key}"]) < allowed, key

    assign(model, where, stored)
    progress = trainer.fit(lambda _: (inputs, labels), 5, tmp_path / "checkpoint.npz", name)
    losses = [point["loss"] + lacking for point in progress.curve]
    assert error(losses, stored["step_losses"]) < limit["step_losses"]
    for key, positions in where.items():
        initial, final = stored[f"initial/{key}"], stored[f"final/{key}"]
        found = places.flattened(model.weights)[positions].reshape(final.shape)
        if key in trained:
            assert update_error(found, initial, final) < limit["update"], key
            half_as_large_again = initial + 1.5 * (final - initial)
            assert update_error(found, initial, half_as_large_again) > limit["update"], key
        else:
            assert error(found, final) < limit["statistics"], key
    logits = at_once(model, lambda inputs: logits_of(model, inputs, False), inputs)
    assert error(logits, stored["final_logits"]) < limit["final_logits"]
