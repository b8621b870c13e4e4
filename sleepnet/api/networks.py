"""Build a network for Keras's `fit`."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from sleepnet.api.arguments import PathLike, as_channels, is_mixed, whole_number
from sleepnet.backends.process import left_as_found
from sleepnet.features.about import About
from sleepnet.recipes.catalogue import custom_recipe, recipe_for
from sleepnet.recipes.choice import choose

if TYPE_CHECKING:
    import keras

    from sleepnet.models import Stager


@left_as_found()
def build_model(
    model: "str | keras.Model | Callable[..., keras.Model]",
    channels: Sequence[str] = ("eeg",),
    recipe: PathLike = "quick",
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    precision: str = "float32",
) -> "Stager":
    """An untrained Keras model, to which `adapt`, `compile` and `fit` then apply.

    Args:
        model: the name of one of ours, or your own Keras model, or a function that builds one.
        channels: the roles that it reads, from "eeg", "eog" and "emg".
        recipe: "paper", "released", "quick" or a TOML file. It gives the network's sizes, its own
            loss, and how its filter bank is learned. The optimiser and the batches are yours.
        settings: changes to the recipe, such as {"dropout": 0.3}.
    """
    from sleepnet.custom.functions import OwnModel, describe, require_fitting
    from sleepnet.models import files

    roles, choice = as_channels(channels), choose(recipe, "quick", settings)
    if isinstance(model, str) and ":" not in model:
        name, chosen, inner = model, recipe_for(model, choice.name), None
        create: Callable[..., Stager] = partial(files.create, chosen.network)
    else:
        own = OwnModel((lambda _: model) if hasattr(model, "layers") else model)
        name, create = getattr(model, "name", own.name), own.network
        inner = own.build(len(roles))
        chosen = custom_recipe(describe(inner, own.name, len(roles)), choice.name)
    chosen = choice.applied(chosen, name)
    if inner is not None:
        require_fitting(inner, chosen, len(roles))
    training = {key: value for key, value in chosen.identity().items() if key != "options"}
    about = About(
        format_version=files.FORMAT_VERSION,
        name=name,
        recipe=chosen.name,
        seed=whole_number("seed", seed, 0),
        training=json.loads(json.dumps(training)),
    )
    options = {**chosen.options, "channels": roles, "about": about}
    return create(options, seed=int(seed), mixed=is_mixed(precision))
