import json
import shutil

import numpy as np
import pandas as pd
import pytest

from sleepnet.models import files


@pytest.mark.parametrize("name", ["best", "multitask-cnn"])
def test_a_trained_model_needs_no_cache_and_can_be_tuned(
    cli, brief, tiny_cohort, cache, tmp_path, name
):
    first, tuned, night = (
        tmp_path / "a.keras",
        tmp_path / "b.keras",
        tiny_cohort.parent / "sim000-1.edf",
    )
    assert "Validation on sim000" in cli("train", tiny_cohort, "--model", name, "--out", first).out
    (stored,) = cache.glob("runs/*/*/predictions.npz")
    expected = np.load(stored)["probabilities"]
    shutil.rmtree(cache)
    cli("score", night, "--model", first, "--out", tmp_path)
    assert np.allclose(pd.read_csv(tmp_path / "sim000-1.csv").iloc[:, 4:], expected, atol=1e-4)
    output = cli("train", tiny_cohort, "--from", first, "--keep-worse", "--out", tuned).out
    assert "before fine-tuning" in output
    assert "after fine-tuning" in output
    before, after = (files.load(path).trainable_weights[-1].numpy() for path in (first, tuned))
    assert 0 < np.abs(after - before).max() < 0.01


def test_crossval_from_the_authors_weights(shared, cli, brief, tiny_cohort, tmp_path, cache):
    weights = shared / "authors-checkpoints/2chan_eegeog"
    cli("crossval", tiny_cohort, "--from", weights, "--folds", 2, "--out", tmp_path)
    assert json.loads((tmp_path / "metrics.json").read_text())["channels"] == ["eeg", "eog"]
    assert "non-commercial" in files.load(next(cache.glob("runs/*/*/model.keras"))).about.licence


@pytest.mark.parametrize("recipe", ["paper", "released"])
@pytest.mark.parametrize("model", ["multitask-cnn", "e2e-arnn", "chambon", "stage-transition"])
def test_the_papers_recipes_validate(
    cli, brief, tiny_cohort, tmp_path, cache, monkeypatch, model, recipe
):
    from sleepnet.training.sampling import Sampler

    whole = Sampler.batch
    monkeypatch.setattr(Sampler, "batch", lambda self, step: whole(self, step)[:2])
    cli(
        "train",
        tiny_cohort,
        "--model",
        model,
        "--channels",
        "eeg",
        "--recipe",
        recipe,
        "--out",
        tmp_path / "m.keras",
    )
    record = json.loads(next(cache.glob("runs/*/*/record.json")).read_text())
    assert record["best_step"] == 1
    assert np.isfinite(record["curve"][0]["validation"])


def test_a_fine_tuning_that_does_harm_is_written_only_on_request(cli, tiny_cohort, tmp_path):
    first, tuned = tmp_path / "a.keras", tmp_path / "b.keras"
    network = "--model", "one-to-one-cnn", "--channels", "eeg", "--set=bank.max_steps=30"
    cli("train", tiny_cohort, *network, "--set=min_steps=100", "--out", first)
    leap = "--set=learning_rate=30", "--set=min_steps=2", "--set=max_steps=2"
    harm = "train", tiny_cohort, "--from", first, *leap, "--out", tuned
    refused = cli(*harm, code=2)
    assert "made the model worse" in refused.err and not refused.out and not tuned.exists()
    said = cli(*harm, "--keep-worse")
    assert said.out.startswith("The fine-tuning made the model worse") and tuned.exists()
    assert "is finished" not in said.err
