import json
import random
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf
from scipy.special import log_softmax

from sleepnet import SleepnetError, load_model, score
from sleepnet.datasets.authors_weights import CHECKPOINTS
from sleepnet.features.store import EpochStore
from sleepnet.layers.one_max import OneMaxConvolution
from sleepnet.models import files
from sleepnet.models.pretrained import load_checkpoint
from sleepnet.models.stage_transition import transition_labels
from sleepnet.training.catalogue import MODELS, recipe_for
from sleepnet.training.recipe import sequence
from sleepnet.training.trainer import Trainer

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


def take_step(model, recipe, size):
    windows, labels = batch(model, size)
    trainer, before = Trainer(model, recipe), model.trainable_weights[-1].numpy()
    loss, gradients = trainer.gradients(model.project(windows), labels)
    trainer.optimiser.apply(gradients)
    assert np.isfinite(loss)
    assert all(np.isfinite(tf.norm(tf.convert_to_tensor(g))) for g in gradients)
    assert not np.array_equal(before, model.trainable_weights[-1].numpy())


@pytest.mark.parametrize(
    ("name", "recipe"),
    [(name, "paper") for name in MODELS]
    + [
        (name, "released")
        for name in ("seqsleepnet", "e2e-arnn", "multitask-deep-cnn", "stage-transition")
    ],
)
def test_a_full_size_step(name, recipe):
    model, recipe = network(name, recipe, 1 if name == "stage-transition" else 3)
    take_step(model, recipe, 6 if name == "best" else 2)


@pytest.mark.parametrize(
    "name", ["multitask-cnn", "seqsleepnet", "stage-transition", "chambon", "best"]
)
def test_a_step_in_mixed_precision(name):
    model, recipe = network(name, mixed=True)
    assert model.compute_dtype == "bfloat16"
    take_step(model, recipe, 6)


@pytest.mark.parametrize(
    ("name", "recipe"), [(name, "quick") for name in MODELS] + [("seqsleepnet", "released")]
)
def test_save_and_load(tmp_path, name, recipe):
    model, _ = network(name, recipe)
    rng = np.random.default_rng(1)
    model.set_weights([w + np.abs(rng.normal(0, 0.02, w.shape)) for w in model.get_weights()])
    windows, _ = batch(model, 2)
    files.save(model, tmp_path / "model.keras")
    assert model(windows).shape == (2, len(model.output_offsets), 5)
    assert np.array_equal(files.load(tmp_path / "model.keras")(windows), model(windows))


@pytest.mark.parametrize(
    ("name", "channels", "shapes"),
    [
        ("multitask-cnn", 2, [(7, 40, 1000), (3000, 15)]),
        ("one-to-one-deep-cnn", 2, [(3, 3, 2, 96), (4992, 1024)]),
        ("many-to-one-deep-cnn", 2, [(16128, 1024)]),
        ("deepsleepnet1", 3, [(400, 3, 64), (3072, 5)]),
        ("e2e-deepsleepnet", 1, [(3072, 1024), (3072, 2048), (1024, 5)]),
        ("chambon", 3, [(2, 2), (1, 1), (50, 8, 8), (1152, 5)]),
        ("tsinalis", 1, [(200, 1, 20), (30, 20, 400), (721 * 400, 500)]),
        ("e2e-arnn", 3, [(3, 129, 32), (96, 192), (128, 32)]),
        (
            "stage-transition",
            1,
            [(200, 1, 4), (15, 4, 4), (225, 448), (224, 224), (224, 2), (5, 224)],
        ),
    ],
)
def test_sizes_are_the_authors(name, channels, shapes):
    model, _ = network(name, "released", channels)
    assert set(shapes) <= {tuple(weight.shape) for weight in model.trainable_weights}


def entropies(logits, labels, weights=None):
    picked = -np.take_along_axis(log_softmax(np.asarray(logits), -1), labels[..., None], -1)[..., 0]
    return picked * (labels >= 0) * (1 if weights is None else weights[labels])


def test_multitask_loss_follows_equation_4():
    model, recipe = network(
        "multitask-cnn", "paper", filters_per_width=5, output_offsets=range(-2, 3)
    )
    windows, labels = batch(model)
    data = entropies(model(windows), labels).sum(axis=1).mean()
    for over, weights in (("all", model.trainable_weights), ("released", model.heads.weights)):
        penalty = 1e-3 / 2 * sum((weight.numpy() ** 2).sum() for weight in weights)
        found = Trainer(model, replace(recipe, l2_over=over)).loss(
            model.project(windows), labels, False
        )
        assert float(found) == pytest.approx(data + penalty, rel=1e-5)


@pytest.mark.parametrize(("recipe", "scale"), [("paper", 1), ("released", 32)])
def test_sequence_loss_follows_equations_14_and_15(recipe, scale):
    model, recipe = network("seqsleepnet", recipe, **sequence(3))
    windows, labels = batch(model)
    weights = [w for w in model.trainable_weights if scale == 1 or w.name != "gain"]
    expected = scale * entropies(model(windows), labels).mean() + 5e-4 * sum(
        (w.numpy() ** 2).sum() for w in weights
    )
    assert float(Trainer(model, recipe).loss(windows, labels, False)) == pytest.approx(
        expected, rel=1e-5
    )


def test_transition_labels_follow_equation_1():
    stages = np.array([-1, 0, 0, 1, 2, 2, 2, -1, 4, -1])
    assert transition_labels(stages).numpy().tolist() == [0, 1, 1, 1, 0, 0, -1, 0]


@pytest.mark.parametrize(("confusion", "transition"), [(True, True), (True, False), (False, False)])
def test_the_three_weighted_losses(confusion, transition):
    model, _ = network(
        "stage-transition", channels=1, confusion=confusion, transition=transition, balance=1.0
    )
    windows, labels = batch(model, 2)
    stages = np.repeat(range(5), [1, 2, 4, 8, 10])
    model.fit_statistics(
        EpochStore.of_array(windows[0], stages, np.zeros(25), np.zeros((25, 1), bool))
    )
    weights = 1 / np.bincount(stages) * 5 / (1 / np.bincount(stages)).sum()
    logits = model.all_logits(model.encode_windows(windows, False))
    assert ("epoch" in logits, "transition" in logits) == (confusion, transition)
    expected = entropies(logits["stage"], labels[:, 1:-1], weights)
    if confusion:
        expected += 0.5 * entropies(logits["epoch"], labels[:, 1:-1], weights)
    if transition:  # 8 of the 25 training epochs touch a change of stage
        expected += 0.5 * entropies(
            logits["transition"], transition_labels(labels).numpy(), np.array([16, 34]) / 25
        )
    assert float(model.objective(windows, labels, False)) == pytest.approx(
        expected.mean(), rel=1e-5
    )


@pytest.mark.parametrize("recipe", ["paper", "released"])
def test_a_full_size_step_of_the_filter_bank_dnn(tmp_path, recipe):
    import keras

    recipe = recipe_for("multitask-cnn", recipe).bank
    model = files.create(recipe.network, recipe.options)
    assert [layer.kernel.shape for layer in model.dense] == [
        (20, 512),
        (512, 256),
        (256, 512),
        (512, 5),
    ]
    frames = np.random.default_rng(0).normal(size=(200, 1, 129)).astype(np.float32)
    assert np.isfinite(Trainer(model, recipe).gradients(frames, np.arange(200) % 5)[0])
    model.save(tmp_path / "dnn.keras")
    assert np.array_equal(keras.saving.load_model(tmp_path / "dnn.keras")(frames), model(frames))


def test_the_authors_checkpoint_gives_the_reference_probabilities(shared):
    weights = shared / "authors-checkpoints"
    found = score(
        shared / "ucddb" / "ucddb018.edf", weights / "1chan_eeg", adapt=False
    ).probabilities
    assert found.shape == (822, 5)
    assert np.abs(found - np.load(weights / "ucddb018-expected.npz")["probabilities"]).max() < 1e-3


@pytest.mark.parametrize(
    ("folder", "channels", "size"),
    [
        ("1chan_eeg", ("eeg",), 164_133),
        ("1chan_eog", ("eog",), 164_133),
        ("2chan_eegeog", ("eeg", "eog"), 184_645),
    ],
)
def test_every_checkpoint_loads_whole(shared, folder, channels, size):
    model = load_checkpoint(shared / "authors-checkpoints" / folder)
    assert model.channels == channels
    assert sum(np.prod(weight.shape) for weight in model.trainable_weights) == size


def test_named_weights_download_once_and_are_checked(shared, server, monkeypatch, caplog):
    monkeypatch.setenv("SLEEPNET_WEIGHTS_URL", server.url)
    for folder, *_ in CHECKPOINTS.values():
        shutil.copytree(
            shared / "authors-checkpoints" / folder, server.root / folder / "checkpoint"
        )
    server.faults = {"pretrained_model.ckpt.index": "corrupt"}
    with pytest.raises(SleepnetError, match="checksum"):
        load_model()
    server.faults = {}
    assert [load_model(name).channels for name in CHECKPOINTS] == [
        ("eeg",),
        ("eog",),
        ("eeg", "eog"),
    ]
    assert "non-commercial" in caplog.text
    server.requests.clear()
    load_model()
    assert not server.requests


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"about": {"format_version": 99}}, "Upgrade"),
        ({"function": "this:s", "code": ""}, "did not write"),
        ({"view": {"class_name": "function", "module": "this", "config": "s"}}, "never run"),
        ({"inner": {"class_name": "Lambda", "module": "keras.layers", "config": {}}}, "never run"),
        ({"filters_per_width": 7}, "not a usable model"),
    ],
)
def test_a_model_file_that_is_not_ours_is_refused(tmp_path, change, message):
    files.save(network("multitask-cnn")[0], tmp_path / "ours.keras")
    with (
        zipfile.ZipFile(tmp_path / "ours.keras") as ours,
        zipfile.ZipFile(tmp_path / "other.keras", "w") as other,
    ):
        stored = json.loads(ours.read("config.json"))
        other.writestr("config.json", json.dumps(stored | {"config": stored["config"] | change}))
        other.writestr("model.weights.h5", ours.read("model.weights.h5"))
    with pytest.raises(SleepnetError, match=message):
        files.load(tmp_path / "other.keras")


def test_another_thread_cannot_change_the_first_weights(monkeypatch):
    expected, build = network("multitask-cnn")[0].get_weights(), OneMaxConvolution.build

    def disturbed(self, input_shape):
        random.random()
        build(self, input_shape)

    monkeypatch.setattr(OneMaxConvolution, "build", disturbed)
    assert all(map(np.array_equal, network("multitask-cnn")[0].get_weights(), expected))
