"""A plain baseline on the same folds: a scikit-learn classifier on each epoch's summaries."""

import random
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sleepnet.backends.process import left_as_found
from sleepnet.datasets.dataset import Dataset, DatasetNight
from sleepnet.evaluation.predictions import Predictions
from sleepnet.features.store import EpochStore
from sleepnet.recipes.catalogue import BASELINE
from sleepnet.recipes.recipe import Recipe, context
from sleepnet.runs.run import Run
from sleepnet.stages import STAGES, UNSCORED

_VIEW = "summaries"


@dataclass(frozen=True, eq=False)
class BaselineRun(Run):
    """A fold is fitted when its predictions are asked for. Nothing is stored in the cache,
    because a fitted classifier could only be pickled."""

    classifier: Any = None
    trains = False
    _seconds: dict[int, float] = field(default_factory=dict)

    def record(self, fold: int) -> dict[str, Any]:
        return {"training_seconds": self._seconds.get(fold, 0.0)}

    def trainable_parameters(self, fold: int) -> None:
        return None

    def fold_predictions(self, fold: int) -> Predictions:
        from sklearn.base import clone

        store, features = self._features(self.training_nights(fold, with_validation=True))
        rows, began = store.sound(np.flatnonzero(store.stages != UNSCORED)), time.monotonic()
        fresh = clone(self.classifier)
        unset = [
            k for k, v in fresh.get_params().items() if k.endswith("random_state") and v is None
        ]
        fresh.set_params(**dict.fromkeys(unset, self.seed))
        with left_as_found():  # for a classifier that draws from the global generators
            random.seed(seed := self.fold_seed(fold))
            np.random.seed(seed)
            fitted = fresh.fit(features[rows], store.stages[rows])
        self._seconds[fold], parts = time.monotonic() - began, []
        for night in self.dataset.nights_of(self.dataset.folds[fold].test):
            store, features = self._features([night])
            if hasattr(fitted, "predict_proba"):
                probabilities = np.zeros((len(store), len(STAGES)))
                probabilities[:, fitted.classes_] = fitted.predict_proba(features)
            else:
                probabilities = np.eye(len(STAGES))[fitted.predict(features)]
            position = np.arange(len(store)) - store.first
            parts.append(Predictions.of_night(night, position, store.stages, probabilities))
        return Predictions.pooled(parts)

    def _features(self, nights: Sequence[DatasetNight]) -> tuple[EpochStore, np.ndarray]:
        store = EpochStore.of_cache(nights, self.channels, _VIEW)
        return store, store.take(np.arange(len(store))).reshape(len(store), -1)


def is_classifier(model: Any) -> bool:
    return model == BASELINE or (hasattr(model, "get_params") and hasattr(model, "predict"))


def baseline_run(dataset: Dataset, model: Any, channels: Sequence[str], seed: int) -> BaselineRun:
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    name, classifier = type(model).__name__, model
    if model == BASELINE:
        name = BASELINE
        classifier = make_pipeline(StandardScaler(), LogisticRegression(C=0.01, max_iter=1000))
    options = context() | {"view": _VIEW, "classifier": repr(classifier)}
    recipe = Recipe("scikit-learn", "Classifier", options)
    return BaselineRun(dataset, name, tuple(channels), recipe, seed, classifier=classifier)
