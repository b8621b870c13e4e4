"""The windows of epochs that a network is fed, on any backend."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sleepnet.datasets.dataset import NightSource
from sleepnet.features.reader import NightReader
from sleepnet.features.store import EpochStore
from sleepnet.features.windows import all_anchors, tiled_anchors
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


def release_data(nights: Sequence[NightSource]) -> None:
    """A finished pipeline holds its epochs in a reference cycle, which only a collection frees."""
    if sum(night.epochs for night in nights) > _EPOCHS_WORTH_COLLECTING:
        gc.collect()
