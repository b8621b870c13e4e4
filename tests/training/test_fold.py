"""What one fold feeds its trainer, traced back to the cohort's own files."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import softmax
from sklearn.metrics import f1_score, log_loss

import sleepnet
from sleepnet.datasets.cohort import cohort
from sleepnet.evaluation import vote
from sleepnet.features.spectrogram import spectrogram, unit_area_triangles
from sleepnet.models import files
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.runs.dataset_choice import with_folds
from sleepnet.runs.fold import train_fold
from sleepnet.runs.run import Run
from sleepnet.stages import STAGES
from sleepnet.training.trainer import Trainer

ROLES = ("eeg", "eog")
TEST, VALIDATION, TRAIN = [0], [1], [2, 3]  # the subjects of the first of four folds


@pytest.fixture(scope="module")
def nights(tiny_cohort):
    """Spectrograms (subject, epoch, frame, channel, bin) and stages, read without the cache."""
    paths = sorted(tiny_cohort.parent.glob("*.edf"))
    signals = [
        {r: night.lead(r).epochs for r in ROLES} for night in map(sleepnet.read_night, paths)
    ]
    images = [np.stack([spectrogram(night[role]) for role in ROLES], axis=2) for night in signals]
    stages = [list(map(STAGES.index, p.with_suffix(".txt").read_text().split())) for p in paths]
    return SimpleNamespace(images=np.stack(images), stages=np.array(stages))


@pytest.fixture
def fold(tiny_cohort, monkeypatch, brief):
    """Trains the first fold, and keeps what each call of the trainer was given and gave."""
    fit = Trainer.fit

    def train(model="multitask-cnn", **settings):
        calls = []

        def spy(self, batches, steps, checkpoint, title, validate=None, validate_every=0, *more):
            progress = fit(self, batches, steps, checkpoint, title, validate, validate_every, *more)
            bank = getattr(self.model, "filterbank", None)
            calls.append(
                SimpleNamespace(
                    batches=[batches(step) for step in range(3)],
                    validation=validate and validate(),
                    every=validate_every,
                    bank=bank and bank.banks().numpy()[0],
                )
            )
            return progress

        monkeypatch.setattr(Trainer, "fit", spy)
        recipe = replace(recipe_for(model, "paper"), **settings).with_options(filters_per_width=8)
        run = Run(with_folds(cohort(tiny_cohort), 4, ""), model, ROLES, recipe)
        train_fold(run, 0)
        return run, files.load(run.fold_folder(0) / "model.keras"), calls

    return train


def locate(found, among):
    """For each row of `found`, its index in the leading axes of `among`, where it must occur."""
    size = found[0].size
    distances = cdist(found.reshape(-1, size), among.reshape(-1, size), "chebyshev")
    assert distances.min(axis=1).max() < 1e-2
    return np.unravel_index(distances.argmin(axis=1), among.shape[: 1 - found.ndim])


def filtered(nights, model):
    return np.einsum("sefcb,cbm->sefcm", nights.images, model.banks.numpy())


def test_each_bank_learns_from_its_own_channel_and_reaches_the_cnn(fold, nights):
    _, model, calls = fold()
    assert len(calls) == len(ROLES) + 1
    for channel, call in enumerate(calls[:-1]):
        frames, labels = map(np.concatenate, zip(*call.batches, strict=True))
        subject, epoch, _ = locate(frames[:, 0], nights.images[:, :, :, channel])
        assert set(subject) == {*TRAIN, *VALIDATION}
        assert np.array_equal(labels, nights.stages[subject, epoch])
        assert np.array_equal(model.banks.numpy()[channel], call.bank)
        assert not np.allclose(call.bank, unit_area_triangles(20), rtol=0.1)


@pytest.mark.parametrize("name", ["multitask-cnn", "many-to-one-cnn"])
def test_batches_are_the_training_subjects_balanced_by_the_centre(fold, nights, name):
    _, model, (call,) = fold(name, bank=None)
    padded = np.pad(nights.stages, [(0, 0), (1, 1)], constant_values=-1)
    for windows, labels in call.batches:
        places = [locate(epochs, filtered(nights, model)) for epochs in windows.swapaxes(0, 1)]
        subject, centre = places[len(places) // 2]
        assert set(subject) == set(TRAIN)
        for offset, place in zip(model.input_offsets, places, strict=True):
            assert np.array_equal(place, [subject, (centre + offset).clip(0, 69)])
        for offset, found in zip(model.output_offsets, labels.T, strict=True):
            assert np.array_equal(found, padded[subject, centre + offset + 1])
        counts = np.bincount(nights.stages[subject, centre])[np.unique(nights.stages[TRAIN])]
        assert (counts.sum(), np.ptp(counts) <= 1) == (200, True)
    assert not np.array_equal(call.batches[0][0], call.batches[1][0])
    values = filtered(nights, model)[TRAIN].reshape(-1, 2, 20)
    assert np.allclose(model.scaler.centre.numpy(), values.mean(axis=0), rtol=1e-3, atol=1e-3)
    assert np.allclose(model.scaler.spread.numpy(), values.std(axis=0), rtol=1e-3)


@pytest.mark.parametrize("measure", ["accuracy", "output-accuracy", "macro-f1", "loss"])
def test_validation_rewards_agreement_with_the_validation_subjects(fold, nights, measure):
    _, model, (call,) = fold(bank=None, select_by=measure)
    (images,), (stages,) = nights.images[VALIDATION], nights.stages[VALIDATION]
    heads = softmax(np.asarray(model(images[:, None]), float), axis=-1)
    each = np.concatenate([heads[1:, 0], heads[:, 1], heads[:-1, 2]])
    targets = np.concatenate([stages[:-1], stages, stages[1:]])
    expected = {
        "accuracy": np.mean(vote(heads).argmax(axis=1) == stages),
        "output-accuracy": np.mean(each.argmax(axis=1) == targets),
        "macro-f1": f1_score(stages, vote(heads).argmax(axis=1), average="macro"),
        "loss": -log_loss(targets, each, labels=range(5)),
    }[measure]
    assert expected != 0
    assert (call.validation, call.every) == (pytest.approx(expected, rel=1e-4), 50)


def test_the_stored_predictions_are_the_stored_model_on_the_test_subject(fold, nights):
    run, model, _ = fold(bank=None)
    found, (images,) = run.fold_predictions(0), nights.images[TEST]
    assert set(found.subject) == {"sim000"}
    assert np.array_equal(found.reference, nights.stages[TEST][0])
    assert np.allclose(found.probabilities, vote(softmax(model(images[:, None]), -1)), atol=1e-4)
