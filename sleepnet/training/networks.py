"""Keep the traced trainer of the last few networks, so that a new fold only needs new weights."""

from dataclasses import replace
from typing import Any

from sleepnet.files import fingerprint
from sleepnet.inference.predictor import Predictor
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.trainer import Trainer

_KEPT = 2  # a run's network and the filter-bank DNN
_traced: dict[str, tuple[Trainer, Predictor]] = {}


def traced_for(fresh: Any, recipe: Recipe, identity: Any) -> tuple[Trainer, Predictor]:
    """A trainer and a predictor whose model has the variables of `fresh`."""
    key = fingerprint([replace(recipe, bank=None).identity(), identity])
    entry = _traced.pop(key, None)
    if entry is None:
        while len(_traced) >= _KEPT:
            del _traced[next(iter(_traced))]
        entry = Trainer(fresh, recipe), Predictor(fresh)
    else:
        for variable, value in zip(entry[0].model.variables, fresh.variables, strict=True):
            variable.assign(value)
    _traced[key] = entry
    return entry
