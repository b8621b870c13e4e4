"""Start from trained weights, ours or the authors'."""

from dataclasses import replace

from sleepnet.datasets.authors_weights import LICENCE
from sleepnet.inference.scoring import ADAPTED_VIEW
from sleepnet.models.stager import Stager
from sleepnet.recipes.catalogue import MODELS, custom_recipe, recipe_for
from sleepnet.recipes.recipe import Recipe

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
    # Published weights start well and are at full width, so `quick` trains them briefly.
    if start.about.get("licence") == LICENCE and recipe == "quick":
        base = replace(base, batch_size=16, passes=40, max_steps=250)
    if start.staggered_members and recipe == "quick":
        base = replace(base, batch_size=8, passes=40, max_steps=300, learning_rate=3e-4, xla=False)
    rate = min(base.learning_rate, _QUICK_RATE)
    return replace(
        base, network=type(start).__name__, options=options, bank=None, learning_rate=rate
    )
