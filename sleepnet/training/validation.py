"""The metric by which a checkpoint is chosen. Higher is better."""

import numpy as np

from sleepnet.evaluation.metrics import all_metrics, confusion
from sleepnet.features.store import EpochStore
from sleepnet.inference.predictor import Predictor
from sleepnet.stages import UNSCORED


def validation_metric(
    predictor: Predictor, store: EpochStore, anchors: np.ndarray, measure: str
) -> float:
    logs = predictor.log_probabilities(store, anchors)
    offsets = predictor.model.output_offsets
    labels = store.labels(anchors, offsets)
    scored = labels != UNSCORED
    if measure == "loss":
        return float(logs[scored, labels[scored]].mean())
    if measure == "output-accuracy":  # before any voting
        return float((logs.argmax(axis=-1) == labels)[scored].mean())
    covered = np.unique(store.targets(anchors, offsets)[scored])
    stages = predictor.aggregate(store, anchors, logs).argmax(axis=1)
    values = all_metrics(confusion(store.stages[covered], stages[covered]))
    return float(values[measure.replace("-", "_")])
