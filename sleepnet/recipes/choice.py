"""The recipe that a user asks for: one of ours, with changes from a file and from `--set`."""

import difflib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError, log
from sleepnet.recipes import rules
from sleepnet.recipes.catalogue import (
    MODELS,
    NETWORKS,
    WINDOW_KEYS,
    offsets,
    option_rules,
    window_of,
)
from sleepnet.recipes.recipe import AUTHORS, RECIPES, Recipe
from sleepnet.recipes.recipe_file import CASES, RecipeFile, flattened, plain_key, read_recipe_file

_BANK = rules.optional(rules.one_of(["filterbank-dnn"]))


@dataclass(frozen=True)
class Choice:
    """`name` is the recipe that the changes start from. `settings` win over the `file`."""

    name: str
    file: RecipeFile | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def network(self) -> str | None:
        return self.file.network if self.file else None

    @property
    def words(self) -> list[str]:
        """The options that ask for this."""
        recipe = f"{self.file.path}:{self.name}" if self.file else self.name
        pairs = (f"{key}={rules.shown(v)}".replace(" ", "") for key, v in self.settings.items())
        return ["--recipe", recipe, *(word for pair in pairs for word in ("--set", pair))]

    def edits(self, recipe: Recipe, model: str, case: str) -> dict[str, tuple[Any, str]]:
        """For each key, its value and where that was given."""
        found = {}
        if self.file and self.network in (None, recipe.network):
            given = self.file.settings(self.name, model, case)
            found = {key: (value, str(self.file.path)) for key, value in given.items()}
        return found | {key: (value, "--set") for key, value in self.settings.items()}

    def applied(
        self, recipe: Recipe, model: str, case: str = "", *, skip_unknown: bool = False
    ) -> Recipe:
        """`recipe` with the changes. `skip_unknown` serves commands that train many networks."""
        if self.file and self.network not in (None, recipe.network) and not skip_unknown:
            raise SleepnetError(
                f"{self.file.path}: is for the network {self.network}, which {model} is not. "
                "Choose another model, or remove that line."
            )
        if self.file:
            _require_known_models(self.file, model)
        valid, changes = valid_keys(recipe), {}
        edits = self.edits(recipe, model, case)
        for key, (value, source) in sorted(edits.items(), key=lambda edit: edit[0] == "bank"):
            if key not in valid and skip_unknown:
                continue
            if key not in valid:
                raise rules.unknown_key(key, valid, source, model)
            value = None if value == rules.NONE else value
            rules.check(key, value, valid[key], source)
            if (before := _value(recipe, key)) != value:
                recipe = _edited(recipe, key, value)
                changes[key] = f"{key} = {rules.shown(value)} (instead of {rules.shown(before)})"
        if {"input_context", "output_context"} & set(changes) and recipe.is_sequence:
            raise SleepnetError(f"{model}: give an input_context or an output_context, not both.")
        rules.check_together(recipe, model)
        return replace(recipe, changes=tuple(changes.values()))

    def require_known(self, runs: Sequence[tuple[Recipe, str]], owner: str) -> None:
        """After `skip_unknown`: every key must apply to at least one of the recipes."""
        if self.file and self.network not in (None, *(recipe.network for recipe, _ in runs)):
            raise SleepnetError(f"{self.file.path}: {owner} trains no {self.network} here.")
        valid = {"bank", *(key for recipe, _ in runs for key in valid_keys(recipe))}
        for recipe, model in runs:
            for key, (_, source) in self.edits(recipe, model, "").items():
                if key not in valid:
                    raise rules.unknown_key(key, valid, source, owner)


def choose(
    recipe: str | os.PathLike[str], default: str, settings: Mapping[str, Any] | None = None
) -> Choice:
    """`recipe` is a name, FILE.toml, or FILE.toml:SECTION. `default` is the command's recipe."""
    if not isinstance(settings, Mapping | None):
        raise SleepnetError(f"settings={settings!r}: give a dict, such as {{'passes': 20}}.")
    text = str(recipe)
    flat = {plain_key(key): _as_toml(value) for key, value in flattened(settings or {}).items()}
    if text == AUTHORS and flat:
        raise SleepnetError("--recipe authors trains nothing, so it cannot go with --set.")
    if text in (*RECIPES, AUTHORS):
        return Choice(text, None, flat)
    path, _, section = text.rpartition(":")
    path, section = (path, section) if section in RECIPES else (text, "")
    if not path.lower().endswith(".toml"):
        raise SleepnetError(f"--recipe {text}: choose from {', '.join(RECIPES)}, or a .toml file.")
    file = read_recipe_file(Path(path))
    if file.network is not None and not getattr(NETWORKS.get(file.network), "models", None):
        known = ", ".join(str(name) for name, own in NETWORKS.items() if own.models)
        raise SleepnetError(f"{path}: there is no network {file.network!r}. Choose from {known}.")
    _require_known_keys(file)
    sections = file.sections or {section or default: {}}
    name = section or (default if default in sections else list(sections)[-1])
    if name not in sections:
        raise SleepnetError(f"{path}: has no section [{name}]. It has {', '.join(sections)}.")
    if len(sections) > 1 and not section:
        log.info(f"Using the section [{name}] of {path}. To choose another, add :NAME to its name.")
    return Choice(name, replace(file, sections=sections), flat)


def _require_known_models(file: RecipeFile, model: str) -> None:
    """Beside a user's own model, any name may be that of another function of theirs."""
    ours = NETWORKS[file.network].models if file.network else MODELS
    for name in sorted(set(file.models) - {*ours, model}):
        if ":" not in name and (model in MODELS or model not in file.models):
            nearest = difflib.get_close_matches(name, [*ours, model], n=1, cutoff=0)[0]
            raise SleepnetError(
                f"{file.path}: [models] names {name!r}, which is no model of "
                f"{file.network or 'ours'}. The nearest is {nearest!r}."
            )


def _require_known_keys(file: RecipeFile) -> None:
    """A misspelt name would never apply, whichever model and section are chosen."""
    options = {key for network in NETWORKS for key in option_rules(str(network))}
    valid = {*rules.SETTINGS, *options}
    valid |= {"bank", *(f"bank.{key}" for key in valid)}
    for key in chain(file.common, *file.models.values(), *file.sections.values()):
        first, _, rest = key.partition(".")
        if plain_key(rest if first in CASES else key) in valid or key in CASES:
            continue
        if first not in (*CASES, "options", "bank") and (rest or file.common.get(key) == {}):
            raise SleepnetError(
                f"{file.path}: there is no section [{first}]. The sections are "
                f"{', '.join(RECIPES)} and models, and inside those {', '.join(CASES)}."
            )
        raise rules.unknown_key(plain_key(key), valid, file.path, "a recipe")
    if file.choices and file.choices not in [own.choices for own in NETWORKS.values()]:
        raise SleepnetError(f"{file.path}: only a network's own file has [choices]. Remove it.")


def valid_keys(recipe: Recipe) -> dict[str, rules.Rule]:
    """A network that is fine-tuned has no options left to set, and a user's own only its view."""
    has_options = bool(set(recipe.options) - {"view", "input_offsets", "output_offsets"})
    keys = rules.SETTINGS | (option_rules(recipe.network) if has_options else {})
    if "function" in recipe.options:
        from sleepnet.features.views import VIEWS

        keys |= {"view": rules.one_of(list(VIEWS))}
    if recipe.bank:
        keys |= {"bank": _BANK} | {f"bank.{k}": rule for k, rule in valid_keys(recipe.bank).items()}
        del keys["bank.class_weight"]
    return keys


def _as_toml(value: Any) -> Any:
    """NumPy's numbers and Python's tuples, as a file would give them."""
    if isinstance(value, list | tuple):
        return list(map(_as_toml, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _value(recipe: Recipe, key: str) -> Any:
    if key.startswith("bank.") and recipe.bank:
        return _value(recipe.bank, key.removeprefix("bank."))
    if key == "bank":
        return "filterbank-dnn"
    if key in WINDOW_KEYS:
        return window_of(recipe).get(key)
    return getattr(recipe, key) if key in rules.SETTINGS else recipe.options.get(key)


def _edited(recipe: Recipe, key: str, value: Any) -> Recipe:
    if key.startswith("bank.") and recipe.bank:
        return replace(recipe, bank=_edited(recipe.bank, key.removeprefix("bank."), value))
    if key in WINDOW_KEYS:
        return recipe.with_options(**offsets(window_of(recipe) | {key: value}))
    if key == "bank" or key in rules.SETTINGS:
        return replace(recipe, **{key: value})
    return recipe.with_options(**{key: value})
