"""Run a Keras network on windows. Each epoch is encoded once, however many windows it lies in."""

from collections.abc import Callable
from functools import partial

import numpy as np
from keras import ops

from sleepnet import backends
from sleepnet.features.store import EpochStore, in_parts
from sleepnet.layers.base import Tensor
from sleepnet.models.stager import Stager

_EPOCHS_AT_ONCE = 256
_VALUES_AT_ONCE = 2**21


class KerasRunner:
    def __init__(self, model: Stager) -> None:
        self.model = model
        self._traced: dict[object, Callable[[np.ndarray, int], np.ndarray]] = {}

    def _run(self, name: str, values: np.ndarray, at_most: int, *leading: int) -> np.ndarray:
        key = name, leading, values.shape[1:]
        if key not in self._traced:
            method = partial(getattr(self.model, name), *leading)

            def stage(inputs: Tensor) -> Tensor:
                outputs = ops.cast(method(ops.cast(inputs, self.model.compute_dtype)), "float32")
                return ops.log_softmax(outputs) if name != "encode" else outputs

            self._traced[key] = backends.current().for_scoring(self.model, stage, values.shape[1:])
        return self._traced[key](values, at_most)

    def run_windows(self, store: EpochStore, windows: np.ndarray, decode: str) -> np.ndarray:
        rows, places = np.unique(windows, return_inverse=True)
        epochs = map(store.take, in_parts(rows, _EPOCHS_AT_ONCE))
        encoded = np.concatenate([self._run("encode", part, _EPOCHS_AT_ONCE) for part in epochs])
        size = max(1, _VALUES_AT_ONCE // (encoded[0].size * windows.shape[1]))
        size = min(size, self.model.windows_at_once or size)
        parts = in_parts(places.reshape(windows.shape), size)
        return np.concatenate([self._run(decode, encoded[part], size) for part in parts])

    def run_members(self, epochs: np.ndarray, windows: np.ndarray) -> np.ndarray:
        return np.stack(
            [self._run("member_logits", epochs[w], len(w), n) for n, w in enumerate(windows)]
        )
