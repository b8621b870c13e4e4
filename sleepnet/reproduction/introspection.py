"""Look inside a finished fold's model, on a night that it was tested on."""

from typing import Any

import numpy as np

from sleepnet.features.store import EpochStore
from sleepnet.runs.run import Run
from sleepnet.stages import RATE


def _tested_on(run: Run, night: str, epochs: np.ndarray) -> tuple[Any, np.ndarray]:
    source, fold = run.tested_in(night)
    model = run.stored_model(fold)
    return model, EpochStore.of_cache([source], run.channels, model.view).take(epochs)


def attention(run: Run, night: str, epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The epochs' spectrograms, the weight of each frame, and the highest frequency they hold."""
    model, images = _tested_on(run, night, epochs)
    highest = min(RATE, *(model.about.rates or {}).values()) / 2
    return images, np.asarray(model.attention(images)), highest


def epoch_level_stages(run: Run, night: str, epochs: np.ndarray) -> np.ndarray:
    """What the stage-confusion estimator says before it has any context."""
    model, signals = _tested_on(run, night, epochs)
    return np.asarray(model.estimator(model.encode(signals))[1]).argmax(axis=1)
