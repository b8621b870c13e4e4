"""Look inside a finished fold's model, on a night that it was tested on."""

import numpy as np

from sleepnet.features.store import EpochStore
from sleepnet.models.files import load
from sleepnet.models.stager import Stager
from sleepnet.runs.run import MODEL_FILE, Run
from sleepnet.stages import RATE

# isort: split
from keras import ops  # once our models have chosen its backend


def tested_on(run: Run, night: str) -> tuple[Stager, EpochStore]:
    (source,) = (source for source in run.dataset.nights if source.name == night)
    fold = next(k for k, fold in enumerate(run.dataset.folds) if source.subject in fold.test)
    model = load(run.fold_folder(fold) / MODEL_FILE)
    return model, EpochStore.of_cache([source], run.channels, model.view)


def stored_banks(run: Run, fold: int) -> np.ndarray:
    return load(run.fold_folder(fold) / MODEL_FILE).banks.numpy()


def attention(run: Run, night: str, epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The epochs' spectrograms, the weight of each frame, and the highest frequency they hold."""
    model, store = tested_on(run, night)
    images = store.take(epochs)
    weights = ops.convert_to_numpy(model.attention(images))
    return images, weights, min(RATE, *(model.about.rates or {}).values()) / 2


def epoch_level_stages(run: Run, night: str, epochs: np.ndarray) -> np.ndarray:
    """What the stage-confusion estimator says before it has any context."""
    model, store = tested_on(run, night)
    _, logits = model.estimator(model.encode(store.take(epochs)))
    return ops.convert_to_numpy(logits).argmax(axis=1)
