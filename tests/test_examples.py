"""The scripts in `examples/`, run as a user would run them."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet.datasets.simulated import write_cohort


@pytest.fixture
def example(tmp_path, monkeypatch):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        return runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{name}.py"))

    return run


def test_keras_fit(example, cli, tmp_path):
    write_cohort(tmp_path, subjects=5, epochs=200, seed=1)
    names = example("keras_fit", "cohort.csv", "multitask-cnn")
    assert names["test"].subjects == ["sim000"]
    log = pd.read_csv("log.csv")
    assert log.loss[1] < log.loss[0] and np.isfinite(log.val_loss).all()
    options = ("--model", "mine.keras", "--reference", "sim000-1.txt", "--out", "scored")
    kappa = sleepnet.evaluate(names["model"], names["test"])["kappa"]
    assert f"kappa {kappa:.3f}" in cli("score", "sim000-1.edf", *options).out
    assert kappa > 0.3


def test_new_network(example, mirrors, three_subjects, brief, capsys):
    names = example("new_network", three_subjects)
    assert names["mine"]["epochs"] == names["theirs"]["epochs"]
    assert names["theirs"]["kappa"] > 0.6
    assert f"{names['mine']['kappa'] - names['theirs']['kappa']:+.4f}" in capsys.readouterr().out


def test_score_from_mne(example, model, night):
    found = example("score_from_mne", night, model)["raw"].annotations
    assert list(found.description) == sleepnet.score(night, model).stages
    assert found.onset[-1] == 39 * 30


def test_paper_in_miniature(example, tiny_cohort, brief):
    names = example("paper_in_miniature", tiny_cohort, 2)
    narrow, wide = names["widths"]
    assert narrow["seeds"] == [0, 1, 2] and narrow["deviation"]["kappa"] > 0
    assert narrow["trainable_parameters"] < wide["trainable_parameters"]
    lines = [line.split(" & ") for line in Path("table.tex").read_text().splitlines()]
    rows = [line for line in lines if line[0].startswith(("Band", "transformer"))]
    assert [row[0].partition(" {")[0] for row in rows[:3]] == [
        "Band powers",
        "transformer(width=16)",
        "transformer(width=32)",
    ]
    assert rows[2][1] == f"{wide['trainable_parameters']:,}"
    assert rf"{wide['deviation']['kappa']:.3f}" in rows[2][3]


def test_two_views(example, tmp_path, capsys):
    names = example("two_views", write_cohort(tmp_path, subjects=4, epochs=60, seed=1), 1, 2)
    plain, tuned = names["plain"], names["tuned"]
    assert plain["epochs"] == tuned["epochs"] == 240
    assert not np.allclose(plain.to_dataframe().p_W, tuned.to_dataframe().p_W, atol=1e-3)
    assert f"{tuned['kappa'] - plain['kappa']:+.3f}" in capsys.readouterr().out


def test_outside_model(example, tiny_cohort, cli, tmp_path):
    source = (Path(__file__).parents[1] / "examples/outside_model.py").read_text()
    assert "import sleepnet" not in source and "from sleepnet" not in source
    mine, theirs = tmp_path / "mine", tmp_path / "theirs"
    export = ("--export", tmp_path / "epochs.h5", "--view", "spectrogram")
    cli("prepare", tiny_cohort, *export, "--folds", 2)
    names = example("outside_model", "epochs.h5", "predictions.csv")
    cli("evaluate", tiny_cohort, "--predictions", "predictions.csv", "--out", mine)
    cli("crossval", tiny_cohort, "--model", "logistic-regression", "--folds", 2, "--out", theirs)
    compared = json.loads(cli("compare", theirs, mine, "--json").out)
    right = np.mean(names["probabilities"].argmax(axis=1) == names["stage"])
    assert compared["accuracy"]["b"] == pytest.approx(right) and right > 0.4
