"""Train an ensemble so that it can be calibrated without giving up subjects.

Each member leaves out its own sixth of the training subjects. Its errors on them set the
temperature, and the ensemble as a whole has still learned from everyone.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from sleepnet.features.store import EpochStore
from sleepnet.inference.predictor import Predictor
from sleepnet.recipes.recipe import Recipe
from sleepnet.stages import UNSCORED
from sleepnet.training.sampling import Sampler

_SHARES = 6
_TEMPERATURES = (0.5, 4.0)


def left_out(store: EpochStore, subjects: Sequence[str], members: int) -> np.ndarray:
    """(members, epochs): which epochs each member never sees. `subjects` has one for each night."""
    names, numbers = np.unique(subjects, return_inverse=True)
    by_epoch = np.repeat(numbers, [night.stop - night.start for night in store.nights])
    shares = min(_SHARES, len(names))
    return np.stack(
        [(by_epoch % shares == member % shares) & (shares > 1) for member in range(members)]
    )


class MemberSampler:
    """A batch holds an equal part for each member, from the windows that it may see."""

    def __init__(self, hidden: np.ndarray, recipe: Recipe, seed: Sequence[int]) -> None:
        part = replace(recipe, batch_size=recipe.batch_size // len(hidden))
        self._allowed = [np.flatnonzero(~mask | mask.all()) for mask in hidden]
        self._samplers = [
            Sampler(np.zeros(len(allowed), np.int8), part, [*seed, member])
            for member, allowed in enumerate(self._allowed)
        ]
        self.steps = max(sampler.steps for sampler in self._samplers)
        self.steps_per_pass = self._samplers[0].steps_per_pass

    def batch(self, step: int) -> np.ndarray:
        pairs = zip(self._allowed, self._samplers, strict=True)
        return np.concatenate([allowed[sampler.batch(step)] for allowed, sampler in pairs])


def calibrate(predictor: Predictor, store: EpochStore, hidden: np.ndarray) -> None:
    """Set the temperature that gives the members the least loss on the subjects they left out."""
    anchors = predictor.anchors(store)
    anchors = anchors[hidden[:, anchors].any(axis=0)]
    if not (hidden & (store.stages != UNSCORED)).any():
        return
    model = predictor.model
    model.temperature.assign(1.0)
    outputs = predictor.log_probabilities(store, anchors, "member_logits")
    found, stages = [], []
    for member, unseen in enumerate(hidden):
        voted = predictor.aggregate(store, anchors, outputs[:, :, member])
        for night in (night for night in store.nights if unseen[night.start]):
            scored = store.stages[night] != UNSCORED
            found.append(model.revise(store, night, voted[night])[scored])
            stages.append(store.stages[night][scored])
    logs = np.log(np.concatenate(found) + 1e-30)
    model.temperature.assign(best_temperature(logs, np.concatenate(stages)))


def best_temperature(logits: np.ndarray, stages: np.ndarray) -> float:
    def loss(temperature: float) -> float:
        return -log_softmax(logits / temperature, axis=1)[np.arange(len(stages)), stages].mean()

    return float(minimize_scalar(loss, bounds=_TEMPERATURES).x)
