"""The networks under Keras's own `compile`, `fit` and `save`."""

import shutil
import sys

import keras
import numpy as np
import pytest
from scipy.special import log_softmax
from sklearn.metrics import cohen_kappa_score
from sklearn.model_selection import KFold, LeaveOneGroupOut, ShuffleSplit

import sleepnet
from sleepnet import SleepnetError
from sleepnet.datasets.simulated import write_cohort
from sleepnet.recipes.catalogue import NETWORKS
from sleepnet.stages import STAGES
from sleepnet.training.banks import learned_bank
from tests.marks import essential, every_backend

pytestmark = every_backend

ONE_OF_EACH_NETWORK = [next(iter(file.models)) for file in NETWORKS.values() if file.models]
ONE_STEP = {"steps_per_epoch": 1, "validation_steps": 1, "verbose": 0}


@pytest.fixture
def nights(tiny_cohort, tmp_path):
    """The first ten epochs of the first night are unscored."""
    folder = shutil.copytree(tiny_cohort.parent, tmp_path / "nights")
    stages = (folder / "sim000-1.txt").read_text().split()
    (folder / "sim000-1.txt").write_text("\n".join(["?"] * 10 + stages[10:]))
    return sleepnet.load_dataset(folder / "cohort.csv", folds=4)


def labels_of(windows):
    return [np.concatenate(part) for part in list(zip(*windows, strict=True))[1:]]


@pytest.mark.parametrize("name", ONE_OF_EACH_NETWORK)
def test_every_network_adapts_fits_and_saves(nights, brief, tmp_path, name):
    train, test = nights.split(fold=1)
    model = sleepnet.build_model(name, channels=["eeg", "eog"])
    model.adapt(train)
    model.compile(keras.optimizers.Adam(3e-3), metrics=["accuracy"])
    before, windows = model.trainable_weights[-1].numpy(), train.windows(model, 5, shuffle=True)
    history = model.fit(windows, validation_data=windows, **ONE_STEP).history
    assert np.isfinite([history[key] for key in ("loss", "val_loss", "val_accuracy")]).all()
    assert not np.array_equal(before, model.trainable_weights[-1].numpy())
    model.summary()
    model.save(tmp_path / "mine.keras")
    stored = sleepnet.evaluate(tmp_path / "mine.keras", test)
    assert (stored, stored["epochs"]) == (sleepnet.evaluate(model, test), 70)


@essential
def test_windows_are_one_finite_pass_with_unscored_epochs_masked(nights, tiny_cohort, backend):
    _, test = nights.split(fold=0)
    model = sleepnet.build_model("multitask-cnn")
    windows = test.windows(model, batch_size=32)
    kind = sys.modules[backend].data.Dataset if backend == "tensorflow" else keras.utils.PyDataset
    assert isinstance(windows, kind) and len(windows) == 2
    stages, weights = labels_of(windows)
    truth = list(map(STAGES.index, (tiny_cohort.parent / "sim000-1.txt").read_text().split()))
    assert weights[:2].tolist() == [[0, 0, 1], [0, 1, 1]]  # the windows on epochs 9 and 10
    assert weights[-1].tolist() == [1, 1, 0]
    assert stages[1:, 1].tolist() == truth[10:]
    shuffled = test.windows(model, batch_size=32, shuffle=True)
    first = labels_of(shuffled)[0]
    if backend != "tensorflow":
        shuffled.on_epoch_end()  # as `fit` tells a PyDataset
    second = labels_of(shuffled)[0]
    assert sorted(first.tolist()) == sorted(stages.tolist()) and (first != second).any()
    sequences = sleepnet.build_model("seqsleepnet")
    assert [len(test.windows(sequences, 1, overlap=o)) for o in (True, False)] == [60, 6]


def test_the_own_loss_and_a_given_one_leave_out_unscored_epochs(nights, tmp_path, backend):
    _, test = nights.split(fold=0)
    settings = {"filters_per_width": 4, "bank": None}
    model = sleepnet.build_model("multitask-cnn", recipe="paper", settings=settings)
    model.adapt(test)
    windows = test.windows(model, batch_size=25)
    (stages, weights), logits = labels_of(windows), model.predict(windows, verbose=0)
    entropy = -np.take_along_axis(log_softmax(logits, -1), stages[..., None], -1)[..., 0] * weights
    penalty = 5e-4 * sum((weight.numpy() ** 2).sum() for weight in model.trainable_weights)
    right = (logits.argmax(axis=-1) == stages)[weights > 0].mean()
    for loss, expected in (
        ("sparse_categorical_crossentropy", entropy.mean()),
        (None, entropy.sum(axis=1).mean() + penalty),
    ):
        model.compile("adam", loss, metrics=["accuracy"])
        assert model.evaluate(windows, verbose=0) == pytest.approx([expected, right], rel=1e-4)
    if backend == "tensorflow":  # Keras's callback needs it
        board = keras.callbacks.TensorBoard(tmp_path / "board", histogram_freq=1)
        model.fit(windows, validation_data=windows, callbacks=[board], verbose=0)
        assert b"epoch_loss" in next(tmp_path.glob("board/train/events*")).read_bytes()
    model.save(tmp_path / "mine.keras")
    again = keras.saving.load_model(tmp_path / "mine.keras")
    assert again.evaluate(windows, verbose=0) == pytest.approx(model.evaluate(windows, verbose=0))
    with pytest.raises(Exception, match="To weight epochs, compile with a loss"):
        again.evaluate(np.asarray(next(iter(windows))[0]), stages[:25], 25, 0, weights[:25] / 2)
    with pytest.raises(SleepnetError, match="from_logits"):
        model.compile("adam", keras.losses.SparseCategoricalCrossentropy())


def test_adapt_learns_the_bank_and_the_scaler_from_the_given_nights(nights, brief, caplog, backend):
    train, _ = nights.split(fold=0)
    model = sleepnet.build_model("one-to-one-cnn", channels=["eog"])
    assert model.view == "spectrogram"
    model.compile()
    model.fit(train.windows(model), steps_per_epoch=1, verbose=0)
    assert "Call model.adapt" in caplog.text
    model.adapt(train)
    recipe = sleepnet.recipes.catalogue.recipe_for("one-to-one-cnn", "quick").bank
    bank = learned_bank(train._dataset.nights, "eog", recipe.on_backend(backend), 0)
    assert np.array_equal(model.banks.numpy()[0], bank)
    inputs = np.concatenate([batch[0] for batch in train.windows(model)])
    scaled = keras.ops.convert_to_numpy(model.encode(model.project(inputs[:, 0])))
    assert np.allclose([scaled.mean((0, 1)), scaled.std((0, 1)) - 1], 0, atol=1e-3)


def test_a_users_functional_model_trains_and_scores(nights, tiny_cohort, tmp_path):
    image = keras.Input((29, 129, 1))
    features = sleepnet.layers.OneMaxConvolution((3,), 16)(sleepnet.layers.Filterbank(8)(image))
    plain = keras.Model(image, sleepnet.layers.MultitaskSoftmax(3)(features))
    train, test = nights.split(fold=1)
    with pytest.raises(SleepnetError, match="build_model"):
        train.windows(plain)
    model = sleepnet.build_model(plain)
    model.adapt(train)
    model.compile(keras.optimizers.Adam(0.02))
    model.fit(train.windows(model, shuffle=True), epochs=8, verbose=0)
    model.save(tmp_path / "mine.keras")
    night = tiny_cohort.parent / "sim001-1.edf"
    found = sleepnet.score(night, tmp_path / "mine.keras").stages
    kappa = cohen_kappa_score(night.with_suffix(".txt").read_text().split(), found)
    assert sleepnet.evaluate(model, test)["kappa"] == pytest.approx(kappa)
    # Three short nights are too few to generalise from, so only they can show that it learned.
    assert sleepnet.evaluate(tmp_path / "mine.keras", train, include_seen=True)["kappa"] > 0.5


def test_folds_keep_subjects_apart(tmp_path):
    path = write_cohort(tmp_path, subjects=6, nights=2, epochs=4)
    nights = sleepnet.load_dataset(path)
    assert (len(nights), nights.folds, nights.split(0)[1].subjects) == (12, 5, ["sim000", "sim005"])
    parts = [part.subjects for part in nights.split(3, validation=True)]
    assert sorted(name for part in parts for name in part) == nights.subjects
    assert sleepnet.load_dataset(path, folds=LeaveOneGroupOut()).split(4)[1].subjects == ["sim004"]
    for leaky in (KFold(4), ShuffleSplit(2, random_state=0)):
        with pytest.raises(SleepnetError, match="exactly one fold"):
            sleepnet.load_dataset(path, folds=leaky)
    with pytest.raises(SleepnetError, match="from 0 to 4"):
        nights.split(5)
