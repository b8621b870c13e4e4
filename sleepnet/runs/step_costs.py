"""How long each network's training and scoring take: as we measured, or on the user's device."""

import json
import statistics
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from sleepnet.backends import TENSORFLOW
from sleepnet.devices import cores, processor, visible_gpus
from sleepnet.files import cache_folder, fingerprint, write_json
from sleepnet.recipes.catalogue import MODELS, recipe_for
from sleepnet.recipes.recipe import RECIPES, Recipe

FORMAT_VERSION = 1
CHANNELS = 2  # as in Sleep-EDF
OURS = Path(__file__).with_name("step_costs.json")  # from `python -m benchmarks.step_costs`

# Microseconds of training and of scoring for each epoch, by the network and its recipe's name.
Costs = dict[str, list[float]]


def cost_key(recipe: Recipe) -> str:
    return f"{recipe.network}, {recipe.name}"


def measured_recipes(names: tuple[str, ...] = RECIPES) -> dict[str, Recipe]:
    """One recipe of each network under each name. A CNN's is that of the multitask scheme."""
    recipes = [recipe_for(model, name) for model in sorted(MODELS) for name in names]
    recipes += [recipe.bank for recipe in recipes if recipe.bank]
    recipes.sort(key=lambda recipe: (recipe.network, len(recipe.options.get("output_offsets", ()))))
    return {cost_key(recipe): recipe for recipe in recipes}


def checked_recipes() -> dict[str, Recipe]:
    """Those that `check-device` runs. No released recipe has the GRU of the SeqSleepNet paper."""
    paper = "SeqSleepNet, paper"
    return measured_recipes(("released",)) | {paper: measured_recipes(("paper",))[paper]}


@cache
def matrix_flops() -> float:
    matrix, fastest = np.ones((1000, 1000), np.float32), np.inf
    for _ in range(8):
        began = time.perf_counter()
        matrix @ matrix
        fastest = min(fastest, time.perf_counter() - began)
    return 2e9 / fastest


def device_file(on_gpu: bool, backend: str = TENSORFLOW) -> Path:
    """Machines that share a cache keep their times apart."""
    machine = [processor(), cores(), on_gpu, *([] if backend == TENSORFLOW else [backend])]
    return cache_folder() / "devices" / f"{fingerprint(machine)}.json"


def store_costs(path: Path, device: str, costs: Costs) -> None:
    rounded = {key: [round(value, 1) for value in pair] for key, pair in costs.items()}
    about = {"format_version": FORMAT_VERSION, "device": device, "flops": round(matrix_flops())}
    write_json(path, about | {"microseconds": rounded})


def add_costs(path: Path, device: str, costs: Costs) -> None:
    """Keep the times of the other networks, if they are from the same device."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (earlier := json.loads(path.read_text()))["device"] == device:
            costs = earlier["microseconds"] | costs
    store_costs(path, device, costs)


def current_costs(backend: str) -> tuple[Costs, str | None]:
    """The costs here, and the device on which `check-device` measured them, if it did."""
    ours = json.loads(OURS.read_text())
    known: Costs = ours[backend]
    for on_gpu in (True, False)[not visible_gpus() :]:
        with suppress(OSError, ValueError, KeyError, TypeError, IndexError):
            own = json.loads(device_file(on_gpu, backend).read_text())
            measured = {key: pair for key, pair in own["microseconds"].items() if key in known}
            ratios = {key.split(",")[0]: pair[0] / known[key][0] for key, pair in measured.items()}
            usual = statistics.median(ratios.values())
            scaled = {
                key: [value * ratios.get(key.split(",")[0], usual) for value in pair]
                for key, pair in known.items()
            }
            return scaled | measured, own["device"]
    factor = ours["flops"] / matrix_flops()
    return {key: [value * factor for value in pair] for key, pair in known.items()}, None
