from dataclasses import replace

import numpy as np
import pytest
from scipy.special import log_softmax

from sleepnet.features.store import EpochStore
from sleepnet.models.stage_transition import transition_labels
from sleepnet.recipes.recipe import sequence
from sleepnet.training.trainer import Trainer
from tests.models.networks import batch, network


def entropies(logits, labels, weights=None):
    picked = -np.take_along_axis(log_softmax(np.asarray(logits), -1), labels[..., None], -1)[..., 0]
    return picked * (labels >= 0) * (1 if weights is None else weights[labels])


def test_multitask_loss_follows_equation_4():
    model, recipe = network(
        "multitask-cnn", "paper", filters_per_width=5, output_offsets=range(-2, 3)
    )
    windows, labels = batch(model)
    data = entropies(model(windows), labels).sum(axis=1).mean()
    for over, weights in (("all", model.trainable_weights), ("released", model.heads.weights)):
        penalty = 1e-3 / 2 * sum((weight.numpy() ** 2).sum() for weight in weights)
        found = Trainer(model, replace(recipe, l2_over=over)).steps.loss(
            model.project(windows), labels, False
        )
        assert float(found) == pytest.approx(data + penalty, rel=1e-5)


@pytest.mark.parametrize(("recipe", "scale"), [("paper", 1), ("released", 32)])
def test_sequence_loss_follows_equations_14_and_15(recipe, scale):
    model, recipe = network("seqsleepnet", recipe, **sequence(3))
    windows, labels = batch(model)
    weights = [w for w in model.trainable_weights if scale == 1 or w.name != "gain"]
    expected = scale * entropies(model(windows), labels).mean() + 5e-4 * sum(
        (w.numpy() ** 2).sum() for w in weights
    )
    assert float(Trainer(model, recipe).steps.loss(windows, labels, False)) == pytest.approx(
        expected, rel=1e-5
    )


def test_transition_labels_follow_equation_1():
    stages = np.array([-1, 0, 0, 1, 2, 2, 2, -1, 4, -1])
    assert transition_labels(stages).numpy().tolist() == [0, 1, 1, 1, 0, 0, -1, 0]


@pytest.mark.parametrize(("confusion", "transition"), [(True, True), (True, False), (False, False)])
def test_the_three_weighted_losses(confusion, transition):
    model, _ = network(
        "stage-transition", channels=1, confusion=confusion, transition=transition, balance=1.0
    )
    windows, labels = batch(model, 2)
    stages = np.repeat(range(5), [1, 2, 4, 8, 10])
    model.fit_statistics(
        EpochStore.of_array(windows[0], stages, np.zeros(25), np.zeros((25, 1), bool))
    )
    weights = 1 / np.bincount(stages) * 5 / (1 / np.bincount(stages)).sum()
    logits = model.all_logits(model.encode_windows(windows, False))
    assert ("epoch" in logits, "transition" in logits) == (confusion, transition)
    expected = entropies(logits["stage"], labels[:, 1:-1], weights)
    if confusion:
        expected += 0.5 * entropies(logits["epoch"], labels[:, 1:-1], weights)
    if transition:  # 8 of the 25 training epochs touch a change of stage
        expected += 0.5 * entropies(
            logits["transition"], transition_labels(labels).numpy(), np.array([16, 34]) / 25
        )
    assert float(model.objective(windows, labels, False)) == pytest.approx(
        expected.mean(), rel=1e-5
    )
