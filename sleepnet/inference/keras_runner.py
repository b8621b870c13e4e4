"""Run a Keras network on windows. Each epoch is encoded once, however many windows it lies in."""

from collections.abc import Callable
from functools import partial

import numpy as np

import sleepnet.layers  # noqa: F401  (starts TensorFlow quietly, so it comes first)

# isort: split
import tensorflow as tf

from sleepnet.features.store import EpochStore
from sleepnet.features.windows import in_parts
from sleepnet.models.stager import Stager

_EPOCHS_AT_ONCE = 256
_VALUES_AT_ONCE = 2**21


class KerasRunner:
    def __init__(self, model: Stager) -> None:
        self.model = model
        self._traced: dict[object, Callable[..., tf.Tensor]] = {}

    def _run(self, name: str, values: np.ndarray, *leading: int) -> np.ndarray:
        key = name, leading, values.shape[1:]
        if key not in self._traced:
            method = partial(getattr(self.model, name), *leading)

            def stage(inputs: tf.Tensor) -> tf.Tensor:
                outputs = tf.cast(method(tf.cast(inputs, self.model.compute_dtype)), tf.float32)
                return tf.nn.log_softmax(outputs) if name != "encode" else outputs

            signature = [tf.TensorSpec((None, *values.shape[1:]))]
            self._traced[key] = tf.function(stage, input_signature=signature, autograph=False)
        return self._traced[key](values).numpy()

    def run_windows(self, store: EpochStore, windows: np.ndarray, decode: str) -> np.ndarray:
        rows, places = np.unique(windows, return_inverse=True)
        encoded = np.concatenate(
            [self._run("encode", store.take(part)) for part in in_parts(rows, _EPOCHS_AT_ONCE)]
        )
        size = max(1, _VALUES_AT_ONCE // (encoded[0].size * windows.shape[1]))
        parts = in_parts(
            places.reshape(windows.shape), min(size, self.model.windows_at_once or size)
        )
        return np.concatenate([self._run(decode, encoded[part]) for part in parts])

    def run_members(self, epochs: np.ndarray, windows: np.ndarray) -> np.ndarray:
        return np.stack([self._run("member_logits", epochs[w], n) for n, w in enumerate(windows)])
