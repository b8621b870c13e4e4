"""Create, save and load models. Loading runs no code that a file names."""

import json
import random
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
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
            keras.utils.set_random_seed(seed)  # the function may draw from any generator
            options["inner"] = builder(len(options["channels"]))
        elif "inner" in options:  # the config of a user's model that is fine-tuned
            options["inner"] = keras.saving.deserialize_keras_object(options["inner"])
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
        _refuse_code(stored["config"], path)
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


def own_modules(path: Path) -> list[str]:
    """Those that define the classes in a file which are neither Keras's nor ours."""
    with zipfile.ZipFile(path) as archive:
        parts = _foreign(json.loads(archive.read("config.json"))["config"])
        names = {str(part.get("module")) for part in parts}
    return sorted(name for name in names if name.partition(".")[0] not in ("keras", "sleepnet"))


def own_classes_allowed(path: Path, known: Mapping[str, Any]) -> Any:
    """A scope in which a file that this process has just written can be loaded."""
    modules = [sys.modules[name] for name in own_modules(path) if name in sys.modules]
    return keras.saving.custom_object_scope({**classes_in(modules), **known})


def classes_in(modules: Sequence[ModuleType]) -> dict[str, type]:
    """The user's layers and their like, registered or not, by the names that a file has."""
    found = [own for module in modules for own in vars(module).values() if isinstance(own, type)]
    own = [kind for kind in found if not kind.__module__.startswith(("keras.", "sleepnet."))]
    return {keras.saving.get_registered_name(k): k for k in own if hasattr(k, "from_config")}


def _foreign(config: Any) -> Iterator[dict[str, Any]]:
    """All but Keras's own building blocks."""
    if isinstance(config, dict):
        name, module = config.get("class_name"), config.get("module")
        stock = module in (None, "keras", "keras.src.models.functional") or str(module).startswith(
            ("keras.src.ops.", *(f"keras.{kind}" for kind in _HARMLESS_MODULES))
        )
        if name in _RUNS_CODE or not stock:
            yield config
        config = list(config.values())
    for child in config if isinstance(config, list) else ():
        yield from _foreign(child)


def _refuse_code(config: Any, path: Path) -> None:
    """Allow only what this process has registered itself."""
    for part in _foreign(config):
        name = part.get("class_name")
        if name in _RUNS_CODE:
            raise ValueError(f"it holds code of its own, {name}, which is never run")
        if not keras.saving.get_registered_object(str(part.get("registered_name"))):
            raise SleepnetError(
                f"{path}: it holds code of its own, {name!s:.80}, which is never run from a file. "
                f"If you trust that code, give --import {part.get('module')!s:.80}."
            )
