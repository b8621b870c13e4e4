"""The pieces of work that `make bench` times: a baseline's, and ours."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import keras
import numpy as np

from benchmarks import baselines
from benchmarks.racing import Contest, Work
from sleepnet import backends
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.dataset import Dataset, DatasetNight
from sleepnet.datasets.simulated import write_cohort
from sleepnet.features.cache import cache_path, cached_night
from sleepnet.features.store import EpochStore, all_anchors
from sleepnet.inference.predictor import Predictor, projected_store
from sleepnet.layers.runtime import on_tensorflow
from sleepnet.models.files import create
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.stages import ROLES
from sleepnet.training.banks import frame_batches
from sleepnet.training.fitting import validation_metric, window_batches
from sleepnet.training.sampling import Sampler
from sleepnet.training.trainer import Trainer


def our_training(
    dataset: Dataset,
    name: str,
    channels: int,
    steps: int,
    recipe_name: str = "paper",
    *,
    mixed: bool = False,
    validation_epochs: int = 0,
    **settings: Any,
) -> Work:
    """The very trainer, input pipeline and validation that a fold uses."""
    recipe = replace(recipe_for(name, recipe_name), mixed=mixed, **settings)
    model = create(recipe.network, {**recipe.options, "channels": ROLES[:channels]}, mixed=mixed)
    store = projected_store(model, dataset.nights).loaded()
    model.fit_statistics(store)
    anchors = all_anchors(store, recipe.window_epochs)
    batches = window_batches(model, store, anchors, Sampler(store.stages[anchors], recipe, [0]))
    trainer, validate = Trainer(model, recipe), None
    if validation_epochs:
        held_out = projected_store(model, dataset.nights * 4).loaded()
        checked = np.arange(validation_epochs)
        validate = partial(validation_metric, Predictor(model), held_out, checked, recipe.select_by)
    return lambda: trainer.fit(batches, steps, _no_checkpoint(), name, validate, steps)


def _no_checkpoint() -> Path:
    return Path(os.environ["SLEEPNET_CACHE"], "none.npz")


def _our_bank_training(nights: Sequence[DatasetNight], steps: int) -> Work:
    recipe = recipe_for("multitask-cnn", "released").bank
    assert recipe is not None
    batches, _ = frame_batches(nights, "eeg", recipe, 0)
    trainer, rounds = Trainer(create(recipe.network, recipe.options), recipe), count(0, steps)

    def work() -> None:
        first = next(rounds)  # each round reads new frames, which no cache holds yet
        later = replace(batches, choose=lambda step: batches.choose(first + step))
        trainer.fit(later, steps, _no_checkpoint(), "bank")

    return work


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def _labels(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).integers(5, size=shape)


class _ReadyBatches(keras.utils.PyDataset):
    def __init__(self, arrays: Any, size: int) -> None:
        super().__init__()
        self._arrays, self._size = arrays, size

    def __len__(self) -> int:
        return -(-len(keras.tree.flatten(self._arrays)[0]) // self._size)

    def __getitem__(self, index: int) -> Any:
        rows = slice(index * self._size, (index + 1) * self._size)
        return keras.tree.map_structure(lambda array: array[rows], self._arrays)


def _in_memory(arrays: Any, batch_size: int) -> Any:
    """Ready-made batches, so that a short call does not charge the baseline for what a long
    training pays once: copying its arrays, and waiting for tf.data's tuner to stop."""
    if not on_tensorflow():
        return _ReadyBatches(arrays, batch_size)
    import tensorflow as tf

    options = tf.data.Options()
    options.autotune.enabled = False
    batches = tf.data.Dataset.from_tensor_slices(arrays).batch(batch_size)
    return batches.cache().prefetch(2).with_options(options)


def cnn_train(dataset: Dataset, mixed: bool = False, steps: int = 40) -> Contest:
    model = baselines.multitask_cnn(2, 1000)
    data = _in_memory((noise(200 * steps, 29, 40), _labels(200 * steps, 3)), 200)
    ours = our_training(dataset, "multitask-cnn", 2, steps, mixed=mixed)
    return lambda: model.fit(data, verbose=0, shuffle=False), ours, steps


def cnn_fold(dataset: Dataset, steps: int = 50, epochs: int = 7600) -> Contest:
    model = baselines.multitask_cnn(2, 1000)
    data, held_out = (
        _in_memory((noise(size, 29, 40), _labels(size, 3)), 200) for size in (200 * steps, epochs)
    )
    ours = our_training(dataset, "multitask-cnn", 2, steps, "released", validation_epochs=epochs)
    return lambda: model.fit(data, validation_data=held_out, verbose=0, shuffle=False), ours, 1


def bank_train(dataset: Dataset, steps: int = 400) -> Contest:
    model = baselines.filterbank_dnn()
    data = _in_memory((noise(200 * steps, 129), _labels(200 * steps)), 200)
    ours = _our_bank_training(dataset.nights, steps)
    return lambda: model.fit(data, verbose=0, shuffle=False), ours, steps


def bank_input(folder: Path, steps: int = 400) -> Contest:
    """Our own training on 20 nights is the baseline for that on 200, which are as long as MASS's.

    They are copies of one simulated night, each with a cache file of its own.
    """
    (night,) = cohort(write_cohort(folder, subjects=1, epochs=1144), ["eeg"]).nights
    copies = [replace(night, keys={"eeg": f"copy-{number}"}) for number in range(200)]
    original = cached_night(night, ["eeg"], "spectrogram")[0].path
    for copy in copies:
        shutil.copyfile(original, cache_path(copy, "eeg", "spectrogram"))
    return _our_bank_training(copies[:20], steps), _our_bank_training(copies, steps), steps


def seq_train(dataset: Dataset, form: str = "paper", steps: int = 12) -> Contest:
    model = baselines.seqsleepnet(3, 20, form)
    windows = [noise(32 * steps, 20, 29, 129) for _ in range(3)]
    data = _in_memory((tuple(windows), _labels(32 * steps, 20)), 32)
    recipe = "released" if form == "released" else "paper"
    ours = our_training(dataset, "seqsleepnet", 3, steps, recipe)
    return lambda: model.fit(data, verbose=0, shuffle=False), ours, steps


def seq_score(dataset: Dataset) -> Contest:
    model = baselines.seqsleepnet(3, 20)
    night = EpochStore.of_cache(dataset.nights[:1], ROLES, "spectrogram")
    windows = night.take(night.window(all_anchors(night, 20), range(20)))
    data = _in_memory((tuple(np.moveaxis(windows, 3, 0)),), 32)
    recipe = recipe_for("seqsleepnet", "paper")
    predictor = Predictor(create(recipe.network, {**recipe.options, "channels": ROLES}))
    return lambda: model.predict(data, verbose=0), lambda: predictor.probabilities(night), 1


def usleep_score(dataset: Dataset) -> Contest:
    """The baseline is one pass of the same network over the whole night."""
    model = create("USleep", {"channels": ROLES[:2]})
    night, predictor = projected_store(model, dataset.nights[:1]).loaded(), Predictor(model)
    whole = night.take(np.arange(len(night))[None])
    one_pass = backends.current().for_scoring(model, model.decode, whole.shape[1:])
    return lambda: one_pass(whole, 1), lambda: predictor.probabilities(night), 1


def another_night(night: Path, copy: Path, number: int) -> Path:
    """A copy with another start, since sleepnet counts the same recording only once."""
    content = bytearray(night.read_bytes())
    content[176:184] = f"22.{number // 60:02}.{number % 60:02}".encode()
    copy.write_bytes(content)
    return copy


def score_vs_yasa(shared: Path, folder: Path, copies: int = 1) -> Contest | None:
    """Whole processes. The round that warms up fetches the default model, from `shared`."""
    night = shared / "ucddb" / "ucddb018.edf"
    if not night.exists():
        return None
    folder.mkdir()
    nights = [
        another_night(night, folder / f"night{number}.edf", number) for number in range(copies)
    ]
    ours = [sys.executable, "-m", "sleepnet", "score", *nights, "--out", folder / "scored"]
    theirs = [sys.executable, Path(__file__).with_name("yasa_score.py"), *nights]
    environment = os.environ | {"SLEEPNET_ROBUST_URL": str(shared / "robustsleepnet")}

    def process(command: list[Any]) -> Work:
        def work() -> None:
            shutil.rmtree(folder / "scored", ignore_errors=True)  # or nothing is scored again
            subprocess.run(command, env=environment, check=True, capture_output=True)

        return work

    return process(theirs), process(ours), 1
