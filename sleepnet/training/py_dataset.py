"""The windows for Keras's `fit` where there is no tf.data."""

import keras
import numpy as np

from sleepnet.features.reader import NightReader
from sleepnet.features.store import EpochStore
from sleepnet.training.batches import for_fit


class WindowDataset(keras.utils.PyDataset):
    """One pass over the windows. With a `seed`, each pass of `fit` has a new order."""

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
