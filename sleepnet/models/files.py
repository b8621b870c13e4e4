"""Create, save and load models. Loading runs no code that a file names."""

import json
import random
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import keras

from sleepnet.errors import SleepnetError
from sleepnet.files import atomic, check_format, require_file
from sleepnet.models.stager import Stager

FORMAT_VERSION = 1
_MAX_CONFIG_BYTES = 2**23
_RUNS_CODE = {"Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"}
_HARMLESS_MODULES = ("layers", "initializers", "regularizers", "constraints", "activations")


def create(
    network: str,
    options: Mapping[str, Any],
    *,
    seed: int = 0,
    mixed: bool = False,
    builder: Callable[[int], Any] | None = None,
) -> Any:
    """A built network with fresh weights, which depend on the seed alone.

    A user's own model comes from `builder`, which takes the number of channels.
    """
    options = dict(options)
    with _building(seed, "mixed_bfloat16" if mixed else "float32"):
        if builder and options.pop("function", None):
            options.pop("code", None)
            keras.utils.set_random_seed(seed)  # the function may draw from any generator
            options["inner"] = builder(len(options["channels"]))
        model = keras.saving.get_registered_object(f"sleepnet>{network}")(**options)
        model.build(None)
    return model


@contextmanager
def _building(seed: int, policy: str) -> Iterator[None]:
    # Keras seeds its initialisers from Python's global generator. Other threads, such as a Dask
    # worker's, draw from that too, so Keras gets one of its own meanwhile.
    seeding: Any = sys.modules[keras.random.SeedGenerator.__module__]
    before = keras.config.dtype_policy()
    keras.config.set_dtype_policy(policy)
    seeding.python_random = random.Random(seed)
    try:
        yield
    finally:
        seeding.python_random = random
        keras.config.set_dtype_policy(before)


def save(model: Stager, path: Path) -> None:
    model.about.format_version = FORMAT_VERSION
    with atomic(path) as temporary, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.save(temporary)


def load(path: Path) -> Stager:
    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive, archive.open("config.json") as file:
            stored = json.loads(file.read(_MAX_CONFIG_BYTES))
            if "model.weights.h5" not in archive.namelist() or archive.testzip():
                raise ValueError("its weights are damaged")
        package, _, network = str(stored["registered_name"]).partition(">")
        if package != "sleepnet" or "function" in stored["config"]:
            raise ValueError("sleepnet did not write it")
        check_format(stored["config"]["about"].get("format_version"), FORMAT_VERSION, path)
        _refuse_code(stored["config"])
        with _building(0, "float32"):
            model = keras.saving.get_registered_object(f"sleepnet>{network}").from_config(
                stored["config"]
            )
            model.build(None)
        model.load_weights(path)
    except SleepnetError:
        raise
    except Exception as error:  # Keras and HDF5 raise many kinds for a damaged file
        cause = str(error).split("\n")[0][:200]
        raise SleepnetError(
            f"{path}: not a usable model ({cause}). Give a .keras file from `sleepnet train`."
        ) from error
    return model


def _refuse_code(config: Any) -> None:
    """Allow Keras's own building blocks, and classes that this process has registered itself."""
    if isinstance(config, dict):
        name, module = config.get("class_name"), config.get("module")
        stock = module in (None, "keras", "keras.src.models.functional") or str(module).startswith(
            ("keras.src.ops.", *(f"keras.{kind}" for kind in _HARMLESS_MODULES))
        )
        known = keras.saving.get_registered_object(str(config.get("registered_name")))
        if name in _RUNS_CODE or not (stock or known):
            raise ValueError(f"it holds code of its own, {name}, which is never run")
        config = list(config.values())
    for child in config if isinstance(config, list) else ():
        _refuse_code(child)
