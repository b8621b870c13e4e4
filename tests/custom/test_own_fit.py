"""What a researcher's `fit` is given, and what it may not do. The network is a stand-in."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.custom.planning import examined
from sleepnet.custom.runs import OwnCode, OwnRun
from sleepnet.datasets.dataset import Fold, listing
from sleepnet.features.about import About
from sleepnet.recipes.catalogue import recipe_for

NAMES = listing("names", {f"n{n}": f"s{n}" for n in range(4)}, ("eeg",), 9)
DATASET = replace(
    NAMES,
    nights=tuple(replace(own, identity=own.name) for own in NAMES.nights),
    folds=(Fold(("s0", "s1", "s2"), ("s3",), ("s3",)), Fold(("s0", "s3"), ("s2",), ("s1",))),
)


def run_with(fit):
    return OwnRun(DATASET, "m", ("eeg",), recipe_for("chambon", "quick"), code=OwnCode(fit=fit))


@pytest.fixture
def fitted(monkeypatch):
    def run(fit, fold=1, keeps_statistics=False, learned_from=None):
        model = SimpleNamespace(about=About(learned_from=learned_from), scaled=[])
        model.fit_statistics = lambda nights: model.scaled.extend(own.name for own in nights)
        data = SimpleNamespace(seed=[0, fold], keeps_statistics=keeps_statistics)
        return model, run_with(fit)._fit_by_user(model, data)

    monkeypatch.setattr("sleepnet.inference.predictor.projected_store", lambda _, nights: nights)
    return run


def test_the_scaler_the_record_and_the_curve(fitted):
    def fit(model, train, validation):
        model.history = SimpleNamespace(history={"loss": [2, np.nan, 1]})
        return model

    model, progress = fitted(fit)
    assert (model.scaled, model.about.learned_from) == (["n0", "n3"], ["n0", "n2", "n3"])
    assert "learning_rate" in model.about.training and "options" not in model.about.training
    assert [(point["step"], point["loss"]) for point in progress.curve] == [(1, 2), (3, 1)]
    assert fitted(fit, keeps_statistics=True)[0].scaled == []
    assert fitted(fit, fold=0)[0].about.learned_from == ["n0", "n1", "n2"]


def test_test_nights_and_another_model_are_refused(fitted):
    def peeks(model, *_):
        model.about.note_nights(DATASET.nights)

    with pytest.raises(SleepnetError, match="trained the model on test nights"):
        fitted(peeks)
    assert fitted(peeks, learned_from=["n1"])[1].curve == []  # an overlap that was allowed before
    with pytest.raises(SleepnetError, match="returned another model"):
        fitted(lambda *_: SimpleNamespace(about=About()))


def test_only_the_trainers_settings_are_refused_beside_it():
    assert examined(run_with(print), ["l2", "filters"]).own_ways == ("trained by print",)
    with pytest.raises(SleepnetError, match="batch_size would have no effect"):
        examined(run_with(print), ["l2", "batch_size"])
