"""Run a network over nights, whether it is a Keras model or an exported one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.voting import aggregate
from sleepnet.features.reader import NightReader
from sleepnet.features.store import EpochStore, all_anchors, stretch_anchors, tiled_anchors
from sleepnet.stages import STAGES


class Predictor:
    """Takes stores whose epochs have already passed the model's `project`."""

    def __init__(self, model: Any) -> None:
        self.model = self.runner = model
        if not hasattr(model, "run_windows"):
            from sleepnet.inference.keras_runner import KerasRunner

            self.runner = KerasRunner(model)

    def anchors(self, store: EpochStore) -> np.ndarray:
        if stretch := self.model.stretch:
            return stretch_anchors(store, *stretch)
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
            if len(own):
                windows = store.window(own, self.model.scoring_offsets[0])
                results.append(self.runner.run_windows(store, windows, decode))
        return np.concatenate(results)

    def targets(self, store: EpochStore, anchors: np.ndarray) -> np.ndarray:
        """The row that each output of each window speaks for, or -1."""
        targets = store.targets(anchors, self.model.scoring_offsets[1])
        if self.model.stretch:
            length, margin = self.model.stretch
            targets[anchors > store.first[anchors], :margin] = -1
            targets[anchors + length <= store.last[anchors], length - margin :] = -1
        return targets

    def aggregate(self, store: EpochStore, anchors: np.ndarray, logs: np.ndarray) -> np.ndarray:
        targets = self.targets(store, anchors)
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

    def predictions(self, nights: Sequence[DatasetNight]) -> Predictions:
        """The result on each of these cached nights, beside its reference stages."""
        stages, none = len(STAGES), np.empty(0, np.int8)
        if not nights:  # `train` on one subject
            empty = np.empty((0, stages)), np.empty((0, 0, stages))
            return Predictions(none, none, none, none, *empty)
        parts = []
        for night in nights:
            store = projected_store(self.model, [night])
            position, heads = np.arange(len(store)) - store.first, None
            if self.model.is_sequence:
                voted = self.probabilities(store)
            else:
                anchors = self.anchors(store)
                logs = self.log_probabilities(store, anchors)
                voted, heads = self.conclude(store, anchors, logs), np.exp(logs)
            parts.append(Predictions.of_night(night, position, store.stages, voted, heads))
        return Predictions.pooled(parts)


def projected_store(model: NightReader, nights: Sequence[DatasetNight]) -> EpochStore:
    return EpochStore.of_cache(nights, model.channels, model.view).projected(model.project)
