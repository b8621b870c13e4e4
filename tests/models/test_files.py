import json
import random
import zipfile

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.layers.one_max import OneMaxConvolution
from sleepnet.models import files
from sleepnet.recipes.catalogue import MODELS
from tests.models.networks import batch, network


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
