"""The windows of epochs that a network is fed, on any backend."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import keras
import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.features.reader import NightReader
from sleepnet.features.store import EpochStore, all_anchors, tiled_anchors
from sleepnet.stages import UNSCORED

_EPOCHS_WORTH_COLLECTING = 5000  # a collection takes half a second

Batch = tuple[np.ndarray, np.ndarray]
Batches = Callable[[int], Batch]  # from the number of a step to its inputs and labels


@dataclass(frozen=True)
class RowBatches:
    """Batches whose inputs are rows of one table, which a GPU can hold and pick from by itself.

    Attributes:
        choose: gives a step's rows and labels.
        read: gives the inputs at some rows.
        table: all rows, if they are in memory.
    """

    choose: Callable[[int], Batch]
    read: Callable[[np.ndarray], np.ndarray]
    table: np.ndarray | None

    def __call__(self, step: int) -> Batch:
        rows, labels = self.choose(step)
        return self.read(rows), labels


def scored_anchors(model: NightReader, store: EpochStore, *, tiled: bool) -> np.ndarray:
    """The windows in which the model has at least one scored epoch to learn from."""
    length = len(model.output_offsets) if model.is_sequence else 1
    anchors = (
        tiled_anchors(store, length, cover_start=False) if tiled else all_anchors(store, length)
    )
    return anchors[(store.labels(anchors, model.output_offsets) != UNSCORED).any(axis=1)]


def read_windows(
    model: NightReader, store: EpochStore, anchors: np.ndarray, label_offsets: Sequence[int]
) -> Batch:
    windows = store.take(store.window(anchors, model.input_offsets))
    return windows, store.labels(anchors, label_offsets)


def for_fit(model: NightReader, store: EpochStore, anchors: np.ndarray) -> tuple[np.ndarray, ...]:
    """What Keras's `fit` takes: inputs, stages, and weights that mask the unscored epochs."""
    windows, labels = read_windows(model, store, anchors, model.output_offsets)
    return windows, np.maximum(labels, 0), (labels != UNSCORED).astype(np.float32)


def release_data(nights: Sequence[DatasetNight]) -> None:
    """A finished pipeline holds its epochs in a reference cycle, which only a collection frees."""
    if sum(night.epochs for night in nights) > _EPOCHS_WORTH_COLLECTING:
        gc.collect()


class WindowDataset(keras.utils.PyDataset):
    """For `fit` where there is no tf.data. With a `seed`, each pass has a new order."""

    has_own_order = True

    def __init__(
        self,
        model: NightReader,
        store: EpochStore,
        anchors: np.ndarray,
        batch_size: int,
        seed: int | None,
    ) -> None:
        super().__init__()
        self._model, self._store, self._anchors, self._size = model, store, anchors, batch_size
        self._rng = None if seed is None else np.random.default_rng(seed)
        self.on_epoch_end()

    def __len__(self) -> int:
        return -(-len(self._anchors) // self._size)

    def __getitem__(self, index: int) -> tuple[np.ndarray, ...]:
        first = range(0, len(self._anchors), self._size)[index]
        return for_fit(self._model, self._store, self._anchors[first : first + self._size])

    def on_epoch_end(self) -> None:
        if self._rng is not None:
            self._anchors = self._rng.permutation(self._anchors)
