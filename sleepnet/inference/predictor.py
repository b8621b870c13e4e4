"""Run a network over nights. Each epoch is encoded once, however many windows it lies in."""

from collections.abc import Callable, Sequence

import numpy as np

import sleepnet.layers  # noqa: F401  (starts TensorFlow quietly, so it comes first)

# isort: split
import tensorflow as tf

from sleepnet.datasets.dataset import NightSource
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.voting import aggregate
from sleepnet.features.store import EpochStore
from sleepnet.features.windows import all_anchors, tiled_anchors
from sleepnet.models.stager import Stager
from sleepnet.stages import STAGES

_EPOCHS_AT_ONCE = 256
_VALUES_AT_ONCE = 2**21


class Predictor:
    """Takes stores whose epochs have already passed the model's `project`."""

    def __init__(self, model: Stager) -> None:
        self.model = model
        self._traced: dict[str, Callable[..., tf.Tensor]] = {}

    def _run(self, name: str, values: np.ndarray) -> np.ndarray:
        if name not in self._traced:

            def stage(inputs: tf.Tensor) -> tf.Tensor:
                outputs = getattr(self.model, name)(tf.cast(inputs, self.model.compute_dtype))
                outputs = tf.cast(outputs, tf.float32)
                return tf.nn.log_softmax(outputs) if name != "encode" else outputs

            signature = [tf.TensorSpec((None, *values.shape[1:]))]
            self._traced[name] = tf.function(stage, input_signature=signature, autograph=False)
        return self._traced[name](values).numpy()

    def anchors(self, store: EpochStore) -> np.ndarray:
        length = len(self.model.output_offsets) if self.model.is_sequence else 1
        if self.model.tiles:
            return tiled_anchors(store, length, cover_start=True)
        return all_anchors(store, length)

    def log_probabilities(
        self, store: EpochStore, anchors: np.ndarray, decode: str = "decode"
    ) -> np.ndarray:
        """(windows, outputs, 5) for sorted anchors."""
        results = []
        for night in store.nights:
            own = anchors[(anchors >= night.start) & (anchors < night.stop)]
            if not len(own):
                continue
            windows = store.window(own, self.model.input_offsets)
            rows, places = np.unique(windows, return_inverse=True)
            encoded = np.concatenate(
                [self._run("encode", store.take(part)) for part in _parts(rows, _EPOCHS_AT_ONCE)]
            )
            size = max(1, _VALUES_AT_ONCE // (encoded[0].size * windows.shape[1]))
            size = min(size, self.model.windows_at_once or size)
            places = places.reshape(windows.shape)
            results += [self._run(decode, encoded[part]) for part in _parts(places, size)]
        return np.concatenate(results)

    def aggregate(self, store: EpochStore, anchors: np.ndarray, logs: np.ndarray) -> np.ndarray:
        targets = store.targets(anchors, self.model.output_offsets)
        if self.model.tiles:  # the window that covers a night's start speaks only for the remainder
            targets[:-1][targets[:-1] >= anchors[1:, None]] = -1
        method = "geometric" if self.model.is_sequence else "multiplicative"
        return aggregate(logs, targets, len(store), method)

    def conclude(self, store: EpochStore, anchors: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """(epochs, 5) from the outputs of all windows: the vote, as the model revises it."""
        voted = self.aggregate(store, anchors, logs)
        return np.concatenate(
            [self.model.revise(store, night, voted[night]) for night in store.nights]
        )

    def probabilities(self, store: EpochStore) -> np.ndarray:
        anchors = self.anchors(store)
        return self.conclude(store, anchors, self.log_probabilities(store, anchors))

    def predictions(self, nights: Sequence[NightSource]) -> Predictions:
        """The result on each of these cached nights, beside its reference stages."""
        stages, none = len(STAGES), np.empty(0, np.int8)
        if not nights:  # `train` on one subject
            empty = np.empty((0, stages)), np.empty((0, 0, stages))
            return Predictions(none, none, none, none, *empty)
        parts = []
        for night in nights:
            store = projected_store(self.model, [night])
            anchors, position = self.anchors(store), np.arange(len(store)) - store.first
            logs = self.log_probabilities(store, anchors)
            voted = self.conclude(store, anchors, logs)
            heads = None if self.model.is_sequence else np.exp(logs)
            parts.append(Predictions.of_night(night, position, store.stages, voted, heads))
        return Predictions.pooled(parts)


def projected_store(model: Stager, nights: Sequence[NightSource]) -> EpochStore:
    return EpochStore.of_cache(nights, model.channels, model.view).projected(model.project)


def _parts(values: np.ndarray, size: int) -> list[np.ndarray]:
    return [values[first : first + size] for first in range(0, len(values), size)]
