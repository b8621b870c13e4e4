import numpy as np
import pytest
from scipy.special import softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from sleepnet.features import second_pass
from sleepnet.features.store import EpochStore
from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from tests.making import store_of


@pytest.fixture(scope="module")
def model():
    recipe = recipe_for("best", "quick").with_options(members=1, second_pass=0.4, channels=["eeg"])
    return files.create(recipe.network, recipe.options)


def night(model, epochs, stages=5):
    """Stages that differ clearly, and a first pass that is wrong on a fifth of the epochs."""
    rng = np.random.default_rng(0)
    truth = rng.integers(stages, size=epochs)
    shape = model.epoch_shape
    values = rng.normal(0, 4, (5, *shape))[truth] + rng.normal(0, 4, (epochs, *shape))
    first = softmax(2 * np.eye(5)[truth] + rng.normal(size=(epochs, 5)), axis=1)
    first[:, stages:] = 0
    flagged = np.zeros((epochs, 1), bool)
    store = EpochStore.of_array(values.astype(np.float32), truth, np.zeros(epochs), flagged)
    return store, first / first.sum(axis=1, keepdims=True)


def test_with_sure_labels_it_is_linear_discriminant_analysis(monkeypatch):
    monkeypatch.setattr(second_pass, "_RIDGE", 0.0)
    rng = np.random.default_rng(0)
    stages = rng.choice(5, 400, p=[0.1, 0.1, 0.5, 0.1, 0.2])
    features = rng.normal(size=(5, 7))[stages] + rng.normal(3, 1.5, (400, 7))
    expected = LinearDiscriminantAnalysis("lsqr").fit(features, stages).predict_proba(features)
    found = np.exp(second_pass.night_discriminant(features, np.eye(5)[stages]))
    assert np.allclose(found, expected, atol=1e-5)


def test_it_corrects_a_first_pass_and_reads_no_reference(model):
    store, first = night(model, 600)
    revised = model.revise(store, store.nights[0], first)
    before, after = ((found.argmax(axis=1) != store.stages).sum() for found in (first, revised))
    assert after < before / 2
    store.stages[:] = 0
    assert np.array_equal(model.revise(store, store.nights[0], first), revised)


def test_a_stage_that_the_night_lacks_stays_out(model):
    store, first = night(model, 300, stages=3)
    revised = model.revise(store, store.nights[0], first)
    assert np.allclose(revised[:, :3].sum(axis=1), 1)


def test_flagged_epochs_and_short_nights_keep_their_first_pass(model):
    store, first = night(model, 300)
    for flagged, kept in ((20, 20), (61, 300)):
        store.flagged[:flagged] = True
        same = (model.revise(store, store.nights[0], first) == first).all(axis=1)
        assert np.array_equal(np.flatnonzero(same), np.arange(kept))


@pytest.mark.parametrize("is_trained_on_naps", [True, False])
def test_a_model_of_naps_never_reads_what_only_a_whole_night_has(model, is_trained_on_naps):
    whole = np.random.default_rng(0).normal(3, 4, (32, *model.epoch_shape)).astype(np.float32)
    nap = whole * np.array([0, 1, 0], np.float32)[:, None, None]
    model.fit_statistics(store_of([32], nap if is_trained_on_naps else whole))
    assert np.allclose(model(whole[None]), model(nap[None]), atol=1e-5) == is_trained_on_naps


def test_the_class_with_its_defaults_is_the_model_best():
    options = recipe_for("best", "quick").options
    plain = files.create("BestStager", {"channels": ["eeg"]})
    for name in ("members", "scales", "waveform", "dilations", "channel_dropout", "night_dropout"):
        assert np.array_equal(getattr(plain, name), options[name]), name
