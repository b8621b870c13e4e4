"""Start from trained weights, ours or the authors'."""

from dataclasses import replace

import numpy as np

from sleepnet.datasets.authors_weights import LICENCE
from sleepnet.evaluation.scores import confusion
from sleepnet.models.stager import Stager
from sleepnet.training.catalogue import MODELS, custom_recipe, recipe_for
from sleepnet.training.predictor import Predictor
from sleepnet.training.recipe import Recipe
from sleepnet.training.run import Run
from sleepnet.training.staging import ADAPTED_VIEW, stage_night

_QUICK_RATE = 2e-3


def fine_tuning_recipe(start: Stager, recipe: str) -> Recipe:
    """The network's own recipe, at a gentler rate. Its scaler and filter bank stay as they are."""
    options = {
        "view": ADAPTED_VIEW if start.about.get("adapts") else start.view,
        "input_offsets": list(start.input_offsets),
        "output_offsets": list(start.output_offsets),
    }
    name = str(start.about.get("name")).removesuffix(", fine-tuned")
    base = recipe_for(name, recipe) if name in MODELS else custom_recipe(options, recipe)
    if (
        start.about.get("licence") == LICENCE and recipe == "quick"
    ):  # the authors' weights, at full width
        base = replace(base, batch_size=16, max_steps=250)
    rate = min(base.learning_rate, _QUICK_RATE)
    return replace(
        base, network=type(start).__name__, options=options, bank=None, learning_rate=rate
    )


def untuned_confusion(start: Stager, run: Run, subjects: tuple[str, ...]) -> np.ndarray:
    """How the starting model does on these subjects, scored as `sleepnet score` would."""
    predictor = Predictor(start)
    nights = (source.load(run.channels) for source in run.dataset.nights_of(subjects))
    matrices = [
        confusion(night.stages, stage_night(predictor, night, adapt=True)[0].argmax(axis=1))
        for night in nights
    ]
    return np.sum(matrices, axis=0)
