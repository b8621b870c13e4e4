import numpy as np
from scipy.special import log_softmax, softmax

from sleepnet.datasets.cohort import cohort
from sleepnet.evaluation.voting import aggregate
from sleepnet.inference.predictor import Predictor, projected_store
from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import sequence
from tests.making import store_of


def test_encoding_once_equals_running_each_window_whole():
    options = {**recipe_for("seqsleepnet", "quick").options, **sequence(4), "channels": ["eeg"]}
    model = files.create("SeqSleepNet", options)
    model.set_weights(
        [
            w + 0.4 * (v.name.endswith("scale"))
            for v, w in zip(model.weights, model.get_weights(), strict=True)
        ]
    )
    values = np.random.default_rng(0).normal(size=(12, 29, 1, 129)).astype(np.float32)
    found = Predictor(model).probabilities(store_of([9, 3], values))
    windows = np.arange(6)[:, None] + np.arange(4)
    logs = log_softmax(model(values[windows]), axis=-1)
    assert np.allclose(found[:9], aggregate(logs, windows, 9, "geometric"), atol=1e-5)
    assert np.allclose(
        found[9:], softmax(model(values[None, [9, 10, 11, 11]]), axis=-1)[0, :3], atol=1e-5
    )


def test_a_sequence_models_stored_votes_are_the_mean_of_its_log_probabilities(tiny_cohort):
    options = {**recipe_for("best", "quick").options, **sequence(4), "members": 1}
    model = files.create("BestStager", options | {"channels": ["eeg"]})
    night = cohort(tiny_cohort).nights[0]
    stored = Predictor(model).predictions([night]).probabilities
    values = projected_store(model, [night]).take(np.arange(7, 14))
    logs = log_softmax(model(values[np.arange(4)[:, None] + np.arange(4)]), axis=-1)
    votes = [logs[window, 3 - window] for window in range(4)]  # all that speak of epoch 10
    assert np.allclose(stored[10], softmax(np.mean(votes, axis=0)), atol=1e-5)


def test_two_nights_in_one_store_score_as_each_does_alone(tiny_cohort):
    options = {**recipe_for("best", "quick").options, **sequence(4), "members": 1}
    model = files.create("BestStager", options | {"channels": ["eeg"]})
    predictor, nights = Predictor(model), cohort(tiny_cohort).nights[:2]

    def logs(own):
        store = projected_store(model, own)
        return predictor.log_probabilities(store, np.arange(len(store)))

    assert np.allclose(logs(nights), np.concatenate([logs([night]) for night in nights]), atol=1e-5)
