"""`sleepnet.crossval`, `train` and `compare` do what the commands do."""

import json

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.metrics import cohen_kappa_score

import sleepnet
from sleepnet import SleepnetError

# A notebook's cell: its functions have no file, and lie in a module that no worker can import.
CELL = """
import keras

def tiny(channels):
    image = keras.Input((29, 129, channels))
    means = keras.layers.Flatten()(keras.ops.mean(image, axis=1))
    head = keras.layers.Dense(5, kernel_regularizer=keras.regularizers.L2(l2))
    return keras.Model(image, head(means))
"""


def from_a_notebook(l2):
    names = {"__name__": "__main__", "l2": l2}
    exec(CELL, names)
    return names["tiny"]


def test_crossval_returns_what_the_command_writes(cli, tiny_cohort, brief, tmp_path):
    options = ("--model", "one-to-one-cnn", "--channels", "eeg", "--folds", 2)
    cli("crossval", tiny_cohort, *options, "--set", "dropout=0.1", "--out", tmp_path / "command")
    written = json.loads((tmp_path / "command" / "metrics.json").read_text())
    nights = sleepnet.load_dataset(tiny_cohort, channels=["eeg"], folds=2)
    result = sleepnet.crossval(nights, "one-to-one-cnn", settings={"dropout": 0.1})
    assert json.loads(json.dumps(dict(result))) == written
    assert "recipe quick, changed" in repr(result)
    epochs = result.to_dataframe()
    assert cohen_kappa_score(epochs.reference, epochs.stage) == pytest.approx(result["kappa"])
    baseline = sleepnet.crossval(nights, "logistic-regression", out=tmp_path / "baseline")
    assert baseline["kappa"] > 0.4
    folders = tmp_path / "command", tmp_path / "baseline"
    assert sleepnet.compare(result, baseline) == json.loads(cli("compare", *folders, "--json").out)


def test_a_classifier_never_learns_from_its_test_subjects(tiny_cohort):
    found = sleepnet.crossval(tiny_cohort, DummyClassifier(), folds=2).to_dataframe()
    tested = found.subject.isin(["sim000", "sim002"])
    prior = found[~tested].reference.value_counts(normalize=True)["N2"]
    assert np.allclose(found[tested].p_N2, prior, atol=1e-6)
    assert not np.allclose(found[~tested].p_N2, prior, atol=1e-3)


def test_a_function_from_a_notebook_reaches_workers_and_names_its_run(tiny_cohort, caplog):
    options = {"channels": ["eeg"], "folds": 2, "settings": {"learning_rate": 0.01}}
    first = sleepnet.crossval(tiny_cohort, from_a_notebook(1e-4), jobs=2, **options)
    assert first["kappa"] > 0.2
    again = sleepnet.crossval(tiny_cohort, from_a_notebook(1e-4), **options)
    assert dict(again) == dict(first)  # the same seconds of training, so it was not repeated
    assert sleepnet.crossval(tiny_cohort, from_a_notebook(1.0), **options)["run"] != first["run"]
    with pytest.raises(SleepnetError, match="fresh weights"):
        sleepnet.crossval(tiny_cohort, from_a_notebook(0.0)(1), **options)


def test_train_returns_a_model_that_scores_as_its_file_does(tiny_cohort, brief, tmp_path):
    model = sleepnet.train(tiny_cohort, "one-to-one-cnn", channels="eeg", out=tmp_path / "a.keras")
    model.save(tmp_path / "b.keras")
    night = tiny_cohort.parent / "sim000-1.edf"
    for name in ("a.keras", "b.keras"):
        found = sleepnet.compare(night.with_suffix(".txt"), sleepnet.score(night, tmp_path / name))
        assert found["confusion"] == model.validation["confusion"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": ["ecg"]}, "channels="),
        ({"precision": "half"}, "float32, mixed"),
        ({"only_folds": [0]}, "from 1 up"),
        ({"model": "logistic-regression", "settings": {"passes": 2}}, "has no recipe"),
        ({"model": 3}, "Give a model's name"),
    ],
)
def test_a_bad_argument_is_our_error(tiny_cohort, options, message):
    with pytest.raises(SleepnetError, match=message):
        sleepnet.crossval(tiny_cohort, folds=2, **options)
