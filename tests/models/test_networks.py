import numpy as np
import pytest

from sleepnet.models import files
from sleepnet.recipes.catalogue import MODELS, recipe_for
from sleepnet.training.trainer import Trainer
from tests.models.networks import batch, network


def take_step(model, recipe, size):
    windows, labels = batch(model, size)
    trainer, before = Trainer(model, recipe), model.trainable_weights[-1].numpy()
    loss, gradients = trainer.steps.gradients(model.project(windows), labels)
    trainer.optimiser.apply(gradients)
    assert np.isfinite(loss)
    assert all(np.isfinite(g).all() for g in gradients)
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
    "name",
    [
        "multitask-cnn",
        "seqsleepnet",
        "stage-transition",
        "chambon",
        "best",
        "sleeptransformer",
        "u-sleep",
    ],
)
def test_a_step_in_mixed_precision(name):
    model, recipe = network(name, mixed=True)
    assert model.compute_dtype == "bfloat16"
    take_step(model, recipe, 6)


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
    assert np.isfinite(Trainer(model, recipe).steps.gradients(frames, np.arange(200) % 5)[0])
    model.save(tmp_path / "dnn.keras")
    assert np.array_equal(keras.saving.load_model(tmp_path / "dnn.keras")(frames), model(frames))
