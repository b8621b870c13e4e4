"""Start from trained weights, ours or the authors'."""

from dataclasses import replace

from sleepnet.features.views import ADAPTED_VIEW
from sleepnet.models.stager import Stager
from sleepnet.pretrained.catalogue import origin_of
from sleepnet.recipes.catalogue import MODELS, custom_recipe, recipe_for
from sleepnet.recipes.recipe import Recipe

_QUICK_RATE = 2e-3


def fine_tuning_recipe(start: Stager, recipe: str) -> Recipe:
    """The network's own recipe, at a gentler rate. Its scaler and filter bank stay as they are."""
    options = {
        "view": ADAPTED_VIEW if start.about.adapts else start.view,
        "input_offsets": list(start.input_offsets),
        "output_offsets": list(start.output_offsets),
    }
    name = start.about.first_name
    base = recipe_for(name, recipe) if name in MODELS else custom_recipe(options, recipe)
    # Published weights start well and are at full width, so `quick` trains them briefly.
    if (origin := origin_of(start.about)) and recipe == "quick":
        base = replace(base, **origin.tuning)
    rate = min(base.learning_rate, _QUICK_RATE)
    return replace(
        base, network=type(start).__name__, options=options, bank=None, learning_rate=rate
    )
