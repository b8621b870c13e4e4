"""Recipes on JAX. These tests run with TensorFlow blocked."""

import json
from dataclasses import replace

import numpy as np
import pytest

import sleepnet
from sleepnet.runs.fold import train_fold
from sleepnet.training import trainer as networks
from sleepnet.training.trainer import Trainer
from tests.marks import essential, jax_only
from tests.runs.short_runs import short_run, weights

pytestmark = [jax_only, essential]


def test_crossval_learns_and_names_its_backend(cli, tiny_cohort, tmp_path, cache):
    options = ["--model", "multitask-cnn", "--channels", "eeg", "--folds", 2, "--out", tmp_path]
    options += ["--set", "bank.max_steps=100", "--set", "filters_per_width=32"]
    said = cli("crossval", tiny_cohort, *options, "--backend", "jax").err
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert "with JAX" in said and metrics["conditions"].endswith("on JAX")
    assert metrics["kappa"] > 0.3 and metrics["run"].startswith("OneMaxCNN-jax-")
    record = json.loads((cache / "runs" / metrics["run"] / "fold-01" / "record.json").read_text())
    assert (record["backend"], record["jax"]) == ("jax", pytest.importorskip("jax").__version__)
    error = cli("crossval", tiny_cohort, *options, "--backend", "tensorflow", code=2).err
    assert "needs TensorFlow" in error and "Or give --backend jax" in error


@pytest.mark.parametrize("loops", [False, True], ids=["as on a CPU", "as on a GPU"])
def test_a_resumed_fold_ends_with_the_same_weights(tiny_cohort, tmp_path, monkeypatch, loops):
    from sleepnet.backends import on_jax

    monkeypatch.setattr(on_jax, "gpu_name", lambda: "a GPU" if loops else None)
    monkeypatch.setattr(networks, "_traced", {})
    run = short_run(tiny_cohort, validate_every=5)
    run = replace(run, recipe=replace(run.recipe, bank=None).on_backend("jax"))
    unbroken, save = weights(run), Trainer._save

    def save_and_stop(self, *arguments):
        save(self, *arguments)
        if self.optimiser.step.numpy() > 5:
            raise KeyboardInterrupt

    monkeypatch.setenv("SLEEPNET_CACHE", str(tmp_path / "another"))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("SLEEPNET_CHECKPOINT_SECONDS", "0")
        patch.setattr(Trainer, "_save", save_and_stop)
        train_fold(run, 0)
    networks._traced.clear()
    assert np.array_equal(weights(run), unbroken)
    assert 5 < run.record(0)["resumed_at"][0] < 12


def test_what_needs_tensorflow_says_so(cli, model, night, robust, tmp_path):
    for command in (
        ("export", model, "--out", tmp_path / "m.onnx"),
        ("score", night, "--model", "seqsleepnet-mass", "--out", tmp_path),
    ):
        (line,) = cli(*command, code=2).err.splitlines()
        assert "needs TensorFlow, which is not installed" in line
    assert len(sleepnet.score(night, model)) == len(sleepnet.score(night)) == 40
