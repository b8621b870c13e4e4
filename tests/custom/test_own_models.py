"""A researcher's model is trained as written, and reused only while it is the same."""

import json
import sys
import time
from dataclasses import replace

import keras
import numpy as np
import pandas as pd
import pytest

import sleepnet
from tests.marks import every_backend

GAIN = 1.0
MODULE = """
import keras
import helper

def build(channels, d=4, focal=False):
    spectrogram = keras.Input((29, 129, channels))
    spectrum = keras.layers.Flatten()(helper.pooled(spectrogram))
    hidden = keras.layers.Dense(d)(spectrum)
    model = keras.Model(spectrogram, keras.layers.Dense(5, "softmax")(hidden))
    if focal:
        model.compile(None, "categorical_focal_crossentropy")
    return model
"""
HELPER = "import keras\n\ndef pooled(x):\n    return keras.ops.{}(x, axis=1)\n"


class Amplifier(keras.layers.Layer):
    def call(self, values, training=False):
        return values * GAIN if training else values


def amplified(channels):
    spectrogram = keras.Input((29, 129, channels))
    spectrum = keras.layers.Flatten()(keras.ops.mean(Amplifier()(spectrogram), axis=1))
    return keras.Model(spectrogram, keras.layers.Dense(5)(spectrum))


@pytest.fixture
def own(cli, tiny_cohort, tmp_path, monkeypatch, brief):
    """Runs `crossval` on one fold of `mine:build`, as a fresh process would import it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "helper.py").write_text(HELPER.format("mean"))

    def run(*more, out="out"):
        options = ("--model", "mine:build", "--folds", 2, "--only-folds", 1, "--out", out)
        run.output = cli("crossval", tiny_cohort, *options, *more)
        del sys.modules["mine"], sys.modules["helper"]
        return json.loads((tmp_path / out / "metrics.json").read_text())

    return run


def first_loss(folder="out"):
    return pd.read_csv(f"{folder}/learning-curves.csv").loss.iloc[-1]


def test_only_an_edit_or_retrain_trains_again(own, tmp_path, cache):
    def stored():
        return {path: path.stat().st_mtime_ns for path in cache.rglob("model.keras")}

    before, loss, files = own(), first_loss(), stored()
    (tmp_path / "helper.py").write_text("# A comment.\n" + HELPER.format("mean"))
    assert own()["run"] == before["run"] and stored() == files and len(files) == 1
    assert own("--retrain")["run"] == before["run"]
    assert stored().keys() == files.keys() and stored() != files
    (tmp_path / "helper.py").write_text(HELPER.format("max"))
    assert own()["run"] != before["run"] and first_loss() != loss


def test_a_compiled_loss_changes_the_training(own):
    own()
    plain = first_loss()
    focal = own("--arg", "focal=true")
    assert first_loss() < plain / 4  # Keras's focal loss has a factor of 0.25
    assert focal["label"].startswith("mine:build(focal=True)")


@every_backend
def test_a_changed_global_changes_the_result(tiny_cohort, brief, monkeypatch, backend, caplog):
    def run():
        return sleepnet.crossval(tiny_cohort, amplified, folds=2, only_folds=[1])

    before = run()
    is_reused = run()["run"] == before["run"]
    assert is_reused == (backend != "torch") == ("trained afresh" not in caplog.text)
    monkeypatch.setitem(globals(), "GAIN", -3.0)
    after = run()
    assert not np.allclose(after.to_dataframe().p_W, before.to_dataframe().p_W)


@pytest.mark.backends("tensorflow", "jax")
def test_a_worker_trains_the_model_as_it_is_here(tiny_cohort, monkeypatch):
    """A fresh import of this module would have another gain."""
    options = {"folds": 2, "only_folds": [1], "settings": {"min_steps": 2, "max_steps": 2}}
    monkeypatch.setitem(globals(), "GAIN", -3.0)
    here = sleepnet.crossval(tiny_cohort, amplified, **options).to_dataframe()
    there = sleepnet.crossval(tiny_cohort, amplified, jobs=2, retrain=True, **options)
    assert there.to_dataframe().equals(here)


def test_a_worker_that_computes_something_else_refuses(tiny_cohort, brief, monkeypatch):
    from sleepnet.workflows import training

    def elsewhere(runs, *arguments):
        monkeypatch.setitem(globals(), "GAIN", -3.0)
        execute([replace(run, process=0) for run in runs], *arguments)

    execute = training.execute
    monkeypatch.setattr(training, "execute", elsewhere)
    with pytest.raises(sleepnet.SleepnetError, match="computes something else in a worker"):
        sleepnet.crossval(tiny_cohort, amplified, folds=2, only_folds=[1])


def test_seeds_give_one_folder_with_the_mean_and_the_deviation(own, tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    both = own("--seeds", "3,5", "--arg", "d=2", "--name", "Mine")
    each = [json.loads((tmp_path / f"out/seed-{n}/metrics.json").read_text()) for n in (3, 5)]
    kappas = [one["kappa"] for one in each]
    assert (both["label"], both["seeds"]) == ("Mine", [3, 5]) and kappas[0] != kappas[1]
    assert both["kappa"] == pytest.approx(np.mean(kappas))
    assert both["deviation"]["kappa"] == pytest.approx(np.std(kappas, ddof=1))
    assert both["trainable_parameters"] == (3 * 129 + 1) * 2 + (2 + 1) * 5
    events = EventAccumulator("out/seed-5/tensorboard/fold-01").Reload().Scalars("loss")
    assert events[-1].value == pytest.approx(first_loss("out/seed-5"), rel=1e-3)
    assert 0 < time.time() - events[-1].wall_time < 3600
    (tmp_path / "out/notes.txt").write_text("Mine.")
    assert own("--seed", 5, "--arg", "d=2")["kappa"] == kappas[1]
    assert not list(tmp_path.glob("out/seed-*")) and (tmp_path / "out/notes.txt").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--arg", "d=1"), "--arg goes to a function of your own"),
        (("--seeds", "1,1"), "each seed once"),
        (("--seeds", "1,2", "--seed", 3), "--seed"),
        (("--model", "multitask-cnn", "--set", "widths=[100]"), "its input has 29 frames"),
    ],
)
def test_mistakes_are_refused_at_the_start(cli, tiny_cohort, tmp_path, cache, options, message):
    assert message in cli("crossval", tiny_cohort, *options, "--out", tmp_path, code=2).err
    assert not cache.exists()


def test_attention_is_that_of_the_fold_which_tested_the_night(tiny_cohort, brief, tmp_path):
    from sleepnet.layers import AttentionPooling, Filterbank

    def attentive(channels):
        spectrogram = keras.Input((29, 129, channels))
        pooled = AttentionPooling(4)(Filterbank(4)(spectrogram))
        return keras.Model(spectrogram, keras.layers.Dense(5)(pooled))

    result = sleepnet.crossval(tiny_cohort, attentive, folds=2, only_folds=[1])
    found = sleepnet.attention(result, "sim000-1", [3, 9], out=tmp_path / "attention.png")
    assert found.weights.shape == (70, 29) and found.weights.std() > 0
    np.testing.assert_allclose(found.weights.sum(axis=1), 1, rtol=1e-5)
    assert [bar.get_height() for bar in found.figure.axes[1].patches] == list(found.weights[9])
    table = result.to_dataframe().query("night == 'sim000-1'")
    surest = {table[table.stage == s][f"p_{s}"].idxmax() for s in set(table.stage)}
    assert set(sleepnet.attention(result, "sim000-1").epochs) == surest
    assert found.figure.axes[2].images[0].get_extent() == [0, 30, 0, 50]
    for epochs in ([70], range(13)):
        with pytest.raises(sleepnet.SleepnetError, match="up to 12, from 0 to 69"):
            sleepnet.attention(result, "sim000-1", list(epochs))
    with pytest.raises(sleepnet.SleepnetError, match="sim001-1: was not tested"):
        sleepnet.attention(result, "sim001-1")
