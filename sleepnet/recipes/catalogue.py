"""The models that have a name. Each TOML file in this folder adds those of one network."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.recipes.recipe import RECIPES, Recipe, context, sequence
from sleepnet.recipes.recipe_file import RecipeFile, read_recipe_file
from sleepnet.recipes.rules import SETTINGS, Rule, check, option_rule, unknown_key

BASELINE = "logistic-regression"  # it is no network, so it has no recipe
WINDOW_KEYS = ("sequence_length", "input_context", "output_context")

FILES = {path.stem: read_recipe_file(path) for path in sorted(Path(__file__).parent.glob("*.toml"))}
MODELS = dict(sorted((model, file) for file in FILES.values() for model in file.models))
NETWORKS = {file.network: file for file in FILES.values()}


def recipe_for(model: str, recipe: str, case: str = "") -> Recipe:
    """`case` names a table inside the recipe, such as the one that applies on MASS. A network
    that lacks the recipe takes the next one that it has, of paper, released and quick."""
    if recipe not in RECIPES:
        raise SleepnetError(f"--recipe {recipe}: choose from {', '.join(RECIPES)}.")
    if model not in MODELS:
        raise SleepnetError(
            f"--model {model}: choose from {', '.join(MODELS)}, or give package.module:function. "
            "To start from trained weights, use --from."
        )
    return _recipe(MODELS[model], recipe, model, case)


def custom_recipe(options: Mapping[str, Any], recipe: str) -> Recipe:
    """A researcher's model trains as the papers' network of the same shape does."""
    inputs, outputs = len(options["input_offsets"]), len(options["output_offsets"])
    like = recipe_for("seqsleepnet" if inputs == outputs > 1 else "multitask-cnn", recipe)
    rate = min(like.learning_rate, 3e-3)
    return replace(like, network="CustomStager", options=options, bank=None, learning_rate=rate)


def option_rules(network: str) -> dict[str, Rule]:
    """The options that the network's file names anywhere, and so a user may set."""
    if (file := NETWORKS.get(network)) is None:
        return {}
    known = {name: list(words) for name, words in file.choices.items()}
    pairs = [pair for part in file.models.values() for pair in part.items()]
    pairs += [p for part in file.sections.values() for p in part.items() if "options." in p[0]]
    for key, value in pairs:
        known.setdefault(key.rpartition(".")[2], []).append(value)
    return {name: option_rule(name, values) for name, values in known.items()}


def window_of(recipe: Recipe) -> dict[str, int]:
    """The inverse of `offsets`."""
    if recipe.is_sequence:
        return {"sequence_length": recipe.window_epochs}
    sides = ("input", "output")
    return {f"{side}_context": len(recipe.options[f"{side}_offsets"]) // 2 for side in sides}


def offsets(window: Mapping[str, int]) -> dict[str, Any]:
    """A file gives the size of a window, and a network takes the offsets of its epochs."""
    if "sequence_length" in window:
        return sequence(window["sequence_length"])
    return context(window.get("input_context", 0), window.get("output_context", 0))


def _recipe(file: RecipeFile, name: str, model: str | None, case: str) -> Recipe:
    name = next(own for own in RECIPES[RECIPES.index(name) :] if own in file.sections)
    given, rules = file.settings(name, model, case), option_rules(str(file.network))
    bank = _recipe(FILES[given.pop("bank")], name, None, case) if "bank" in given else None
    for key, value in given.items():
        if key not in SETTINGS | rules:
            raise unknown_key(key, SETTINGS | rules, file.path, "a recipe")
        check(key, value, (SETTINGS | rules)[key], file.path)
    options = {k: v for k, v in given.items() if k in rules and k not in WINDOW_KEYS}
    settings = {key: value for key, value in given.items() if key in SETTINGS}
    options = (offsets(given) if model else {}) | options
    return Recipe(name, str(file.network), options, bank=bank, **settings)
