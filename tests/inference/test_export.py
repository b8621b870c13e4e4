"""ONNX files: made from every kind of model, and scored where TensorFlow cannot be imported."""

import shutil
import subprocess
import sys

import numpy as np
import onnx
import pytest

import sleepnet
from sleepnet import SleepnetError
from sleepnet.recipes.catalogue import NETWORKS
from tests.making import simulated, write_raw_edf
from tests.models.networks import network

BLOCKED = """import sys
sys.modules.update(tensorflow=None, keras=None)
from sleepnet.cli.main import main
sys.exit(main(sys.argv[1:]))"""
KINDS = sorted(next(iter(file.models)) for file in NETWORKS.values() if file.models)


def without_tensorflow(night, out, *options):
    command = [sys.executable, "-c", BLOCKED, "score", night, "--out", out, *options]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    table = np.loadtxt(out / "night.csv", delimiter=",", skiprows=1, usecols=range(4, 9))
    return table, run.stderr


def three_channels(folder, epochs):
    signals = simulated(epochs)[1]
    labels = {"eeg": "C4-M1", "eog": "E1-M2", "emg": "Chin"}
    return write_raw_edf(folder / "night.edf", [(labels[r], signals[r]) for r in labels])


@pytest.mark.parametrize("name", KINDS)
def test_every_network_scores_the_same_without_tensorflow(name, tmp_path):
    """The night is long enough for the second pass of `best`."""
    night = three_channels(tmp_path, 250 if name == "best" else 30)
    model, _ = network(name)
    model.about.fewest_epochs = 30  # or one that scales by the night would refuse so short a one
    rng = np.random.default_rng(0)
    for weight in model.non_trainable_weights:  # scalers and statistics must travel too
        weight.assign(weight * rng.uniform(1, 1.5, weight.shape).astype(np.float32))
    wrapped = sleepnet.Model(model)
    wrapped.export(tmp_path / "m.onnx")
    found, _ = without_tensorflow(night, tmp_path, "--model", tmp_path / "m.onnx")
    expected = sleepnet.score(night, wrapped).probabilities
    assert np.abs(found - expected).max() < 1e-3 < np.ptp(expected, axis=0).max()


def test_the_authors_checkpoint_says_that_it_cannot_adapt(robust, shared, cli, tmp_path):
    command = "export", "seqsleepnet-mass", "--out", tmp_path / "m.onnx"
    assert "give --no-adapt" in cli(*command, code=2).err and not command[-1].exists()
    cli(*command, "--no-adapt")
    night = shutil.copy(shared / "ucddb/ucddb018.edf", tmp_path / "night.edf")
    found, said = without_tensorflow(night, tmp_path, "--model", tmp_path / "m.onnx")
    assert "cannot adapt" in said and "CC-BY-NC" in said
    assert (
        np.abs(found - sleepnet.score(night, "seqsleepnet-mass", adapt=False).probabilities).max()
        < 1e-3
    )


def test_the_default_needs_no_tensorflow_from_its_first_use(robust, cli, tmp_path):
    night = three_channels(tmp_path, 30)
    found, said = without_tensorflow(night, tmp_path)
    assert "MIT licence" in said and "warning" not in said
    cli("export", "robust", "--out", tmp_path / "m.onnx")
    assert np.allclose(sleepnet.score(night, tmp_path / "m.onnx").probabilities, found, atol=1e-5)
    keras_form = sleepnet.load_model().network
    assert np.abs(sleepnet.score(night, keras_form).probabilities - found).max() < 1e-3


def test_a_users_own_model_is_exported_or_clearly_refused(night, tmp_path):
    import keras
    import tensorflow as tf

    class Outside(keras.Layer):
        def call(self, values):
            return tf.ensure_shape(tf.numpy_function(np.sin, [values], tf.float32), values.shape)

    def with_layer(layer):
        stack = [keras.Input((29, 129, 1)), keras.layers.Reshape((29, 129)), keras.layers.GRU(3)]
        inner = keras.Sequential([*stack, layer, keras.layers.Dense(5)])
        return sleepnet.Model(sleepnet.build_model(lambda channels: inner, channels=["eeg"]))

    with pytest.raises(SleepnetError, match=r"cannot be exported to ONNX: .*PyFunc"):
        with_layer(Outside()).export(tmp_path / "m.onnx")
    assert not list(tmp_path.glob("*.onnx"))
    model = with_layer(keras.layers.ReLU())
    model.export(tmp_path / "m.onnx")
    found = [sleepnet.score(night, m).probabilities for m in (model, tmp_path / "m.onnx")]
    assert np.abs(found[0] - found[1]).max() < 1e-3


def test_damaged_foreign_and_external_files_are_refused(model, night, cli, tmp_path):
    good, bad = tmp_path / "good.onnx", tmp_path / "bad.onnx"
    assert ".onnx" in cli("export", model, "--out", tmp_path / "m.keras", code=2).err
    cli("export", model, "--out", good)
    content = good.read_bytes()

    def refusal():
        return cli("score", night, "--model", bad, "--out", tmp_path, code=2).err

    middle = len(content) // 2
    flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    for damaged in (content[:middle], flipped, b"not a model"):
        bad.write_bytes(damaged)
        assert "damaged" in refusal()
    foreign = onnx.load(good)
    del foreign.metadata_props[:]
    onnx.save(foreign, bad)
    assert "sleepnet did not write it" in refusal()
    onnx.save(onnx.load(good), bad, save_as_external_data=True, location="weights.bin")
    assert "external data" in refusal()
    assert "can only score" in cli("train", "c.csv", "--from", good, "--out", "m.keras", code=2).err


def test_an_export_that_changes_the_probabilities_a_little_is_refused(model, tmp_path, monkeypatch):
    from sleepnet.inference import export
    from sleepnet.inference.exported import ExportedModel

    run = ExportedModel.run_windows
    shift = np.array([0.02, 0, 0, 0, 0], np.float32)
    monkeypatch.setattr(export.ExportedModel, "run_windows", lambda *given: run(*given) + shift)
    with pytest.raises(SleepnetError, match=r"probabilities would change by 0\.0[01]"):
        sleepnet.load_model(model).export(tmp_path / "m.onnx")
    assert not list(tmp_path.glob("*.onnx"))
