"""The sums behind `check-device`, with a clock and a device that are stand-ins."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from sleepnet import SleepnetError, backends, devices
from sleepnet.backends.compute import Compute
from sleepnet.features.reader import LongWindows
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.runs import device_check, step_costs, trial_steps
from sleepnet.runs.device_check import Check
from sleepnet.runs.trial_steps import Trial

PASSED = Check(0.029, True, False, 1, 5, 7)


@pytest.mark.parametrize(
    ("model", "size", "has_gpu", "expected"),
    [("chambon", 50, False, 33), ("chambon", 9, False, 9), ("chambon", 50, True, 50)],
)
def test_a_batch_of_raw_signal_is_cut_short_on_a_cpu(monkeypatch, model, size, has_gpu, expected):
    network = SimpleNamespace(
        variables=(), input_offsets=(0,), label_offsets=(0,), epoch_shape=(1,), project=abs
    )
    monkeypatch.setattr(trial_steps, "_network", lambda *_: network)
    monkeypatch.setattr(trial_steps, "Trainer", lambda _, recipe: recipe)
    monkeypatch.setattr(trial_steps.runtime, "has_gpu", lambda: has_gpu)
    found = Trial(replace(recipe_for(model, "quick"), batch_size=size), 1)
    assert (len(found.batch[0]), found.epochs, found.trainer.cosine) == (
        expected,
        3 * expected,
        False,
    )
    others = [recipe_for("one-to-one-cnn", "quick"), recipe_for("u-sleep", "quick")]
    others[1] = others[1].with_options(input_offsets=list(range(101)))
    sizes = [len(Trial(replace(own, batch_size=200), 1).batch[0]) for own in others]
    assert sizes == [200, 200 if has_gpu else 1]


@pytest.mark.parametrize(("of_one", "counts"), [(None, [1, 2, 4]), (0.45, [2, 4]), (0.5, [])])
def test_steps_are_timed_until_they_take_half_a_second(of_one, counts):
    def train(steps):
        asked.append(steps)
        return [], {1: 0.45, 2: 0.24, 4: 0.13}[steps]

    asked = []
    found = Trial.step_seconds(SimpleNamespace(train=train), of_one)
    assert (asked, found) == (counts, 0.13 if counts else 0.5)


def test_a_checks_times_are_those_of_the_recipes_own_batch(monkeypatch):
    def train(steps):
        assert steps == 1
        return [np.zeros(1), np.array(next(means))], 0.5

    means, steps = iter([1, 2]), SimpleNamespace(steps=SimpleNamespace(is_plain=False))
    trial = SimpleNamespace(train=train, step_seconds=abs, outputs=lambda: (None, 7), epochs=20)
    vars(trial).update(start=None, batch=None, trainer=steps)
    monkeypatch.setattr(trial_steps, "Trial", lambda *_: trial)
    monkeypatch.setattr(trial_steps, "_from_the_cpu", lambda *_: 0.01)
    found = trial_steps.check(replace(recipe_for("chambon", "quick"), batch_size=40), 1)
    assert found == Check(0.01, False, False, 3, 25_000, 7)


@pytest.mark.parametrize(("stretch", "epochs"), [(None, 256), (LongWindows(500, 0), 500)])
def test_scoring_is_timed_for_each_epoch_of_a_short_night(monkeypatch, stretch, epochs):
    predictor = SimpleNamespace(model=SimpleNamespace(stretch=stretch), anchors=len)
    predictor.log_probabilities = lambda store, _: store.table
    monkeypatch.setattr(trial_steps, "time", SimpleNamespace(perf_counter=iter([3, 5]).__next__))
    found, microseconds = trial_steps._outputs(predictor, (np.zeros((100, 3, 7, 2, 1), "f"), None))
    assert (found.shape, microseconds) == ((epochs, 7, 2, 1), 2e6 / epochs)


def test_a_small_gradients_difference_counts_against_the_largest():
    expected = [np.array([600.0, 800]), np.array([0.25])]
    found = trial_steps._difference([expected[0] + 1, np.array([0.75])], expected)
    assert found == pytest.approx(0.5 / (0.25 + 1))
    assert trial_steps._difference([np.array([np.nan])], expected[1:]) > 1e300


def test_the_check_of_a_real_network_finds_a_wrong_loss_gradient_or_output():
    recipe = replace(recipe_for("one-to-one-cnn", "quick").bank, xla=False, batch_size=4)
    trial = Trial(recipe, 1)
    (loss, *means), outputs = trial.train(1)[0], trial.outputs()[0]
    for scales, expected in (((1, 1, 1), 0), ((2, 1, 1), 1), ((1, 2, 1), 1), ((1, 1, 2), 1)):
        found = [scales[0] * loss, *(scales[1] * own for own in means)]
        state = trial.start, trial.batch, found, scales[2] * outputs
        assert trial_steps._from_the_cpu(recipe, 1, *state) == pytest.approx(expected, abs=0.01)


def test_only_a_check_that_has_passed_leaves_its_times(monkeypatch):
    def passes(*results):
        monkeypatch.setattr(
            device_check, "each_in_time", lambda works, *_: zip(works, results, strict=False)
        )
        return device_check.check_device(Compute(), ["SeqSleepNet"], 1)

    file = step_costs.device_file(False)
    for failed in ("died", replace(PASSED, repeats=False), replace(PASSED, difference=0.03)):
        assert not passes(failed) and not file.exists()
    assert passes(PASSED) and not passes("died", replace(PASSED, training=6))
    costs = json.loads(file.read_text())["microseconds"]
    assert [(key.split(",")[0], own) for key, own in costs.items()] == [
        ("SeqSleepNet", [5, 7]),
        ("SeqSleepNet", [6, 7]),
    ]
    with pytest.raises(SleepnetError, match="choose from AttentionRNN"):
        device_check.in_order(step_costs.checked_recipes(), ["Other"])


@pytest.mark.parametrize(
    ("device", "gpu", "is_expected", "words"),
    [
        ("auto", "H100", True, "the GPU (H100)"),
        ("cpu", "H100", True, "already started on a GPU"),
        ("cpu", None, True, "the CPU"),
        ("auto", None, False, "the CPU"),
    ],
)
def test_the_device_on_which_training_starts(monkeypatch, device, gpu, is_expected, words):
    monkeypatch.setattr(backends.current(), "gpu_name", lambda: gpu)
    monkeypatch.setattr(devices, "gpu_is_expected", lambda: is_expected)
    try:
        said, warning = Compute(device).start()
    except SleepnetError as error:
        said, warning = str(error), None
    assert words in said and warning is None


def test_gpus_are_hidden_only_for_the_cpu_and_before_a_backend_is_loaded(monkeypatch):
    from sleepnet.backends import compute

    hidden = []
    monkeypatch.setattr(devices, "hide_gpus", lambda: hidden.append((device, *loaded)))
    for device in ("cpu", "auto"):
        for loaded in ({}, {"jax": np}):
            monkeypatch.setattr(compute, "sys", SimpleNamespace(modules=loaded))
            Compute(device).claim()
    assert hidden == [("cpu",)]
    assert Compute().is_here and not Compute(jobs=2).is_here and not Compute(scheduler="x").is_here
