"""Read a recipe file, whether it is one of ours or a user's."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.recipes.recipe import RECIPES
from sleepnet.text import read_text

# Keys are flat: "batch_size", an option such as "dropout", or "bank.max_steps".
Settings = dict[str, Any]
# Tables inside a section that apply only on MASS, or only to the transfer-learning paper's table.
CASES = ON_MASS, TRANSFER = "on_mass", "transfer"


@dataclass(frozen=True)
class RecipeFile:
    """`models` holds the options of each named model. `common` stands outside all sections."""

    path: Path
    network: str | None
    models: Mapping[str, Settings]
    sections: Mapping[str, Settings]
    common: Settings
    choices: Mapping[str, list[str]]

    def settings(self, name: str, model: str | None = None, case: str = "") -> Settings:
        """`released` adds to `paper`. `quick` takes only the network's options from `paper`."""
        from_paper = {
            key: value
            for key, value in self.sections.get("paper", {}).items()
            if name != "quick" or key.startswith("options.")
        }
        merged: Settings = {}
        for part in (
            self.common,
            self.models.get(model or "", {}),
            from_paper,
            self.sections[name],
        ):
            pairs = [(*key.partition(".")[::2], key, value) for key, value in part.items()]
            merged |= {key: value for first, _, key, value in pairs if first not in CASES}
            merged |= {rest: value for first, rest, _, value in pairs if first == case}
        return {plain_key(key): value for key, value in merged.items()}


def plain_key(key: str) -> str:
    """No option shares its name with a setting, so the word `options` may be left out."""
    return ".".join(part for part in key.strip().split(".") if part != "options")


def read_recipe_file(path: Path) -> RecipeFile:
    try:
        content = tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise SleepnetError(f"{path}: this is not valid TOML. {error}.") from error

    def table(parent: dict[str, Any], key: str) -> dict[str, Any]:
        if not isinstance(found := parent.pop(key, {}), dict):
            raise SleepnetError(f"{path}: {key} must be a table of settings, such as [{key}].")
        return found

    network, models = content.pop("network", None), table(content, "models")
    return RecipeFile(
        path,
        network if network is None else str(network),
        {name: flattened(table(models, name)) for name in list(models)},
        {name: flattened(table(content, name)) for name in RECIPES if name in content},
        choices=table(content, "choices"),
        common=flattened(content),
    )


def flattened(table: Mapping[str, Any], prefix: str = "") -> Settings:
    """An empty table at the top stays a key, so that a misspelt section is noticed."""
    flat: Settings = {}
    for key, value in table.items():
        is_table = isinstance(value, Mapping) and (value or prefix or key == "options")
        flat |= flattened(value, f"{prefix}{key}.") if is_table else {f"{prefix}{key}": value}
    return flat
