"""Choose the backend that Keras runs on. What differs between backends has a file for each.

Keras takes its backend once, when it is imported. Nothing here imports it before `start_keras`.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from sleepnet.backends.process import environment, freed_memory_reused, native_stderr_held
from sleepnet.errors import SleepnetError, log

TENSORFLOW, JAX, TORCH = "tensorflow", "jax", "torch"
TITLES = {TENSORFLOW: "TensorFlow", JAX: "JAX", TORCH: "PyTorch"}
FOR_RECIPES = (TENSORFLOW, JAX)
VARIABLE = "KERAS_BACKEND"

_INSTALL = {TENSORFLOW: "pip install .", JAX: 'pip install ".[jax]"'}


def is_installed(name: str) -> bool:
    try:
        return find_spec(name) is not None
    except ImportError:
        return False


def require(name: str, purpose: str, other_way: str = "") -> None:
    if not is_installed(name):
        raise SleepnetError(
            f"{purpose} needs {TITLES[name]}, which is not installed. Install it with "
            f"`{_INSTALL[name]}` in sleepnet's folder. {other_way}".strip()
        )


def for_recipes(asked: str | None) -> str:
    """The backend that trains: by default that of the user's Keras, if recipes support it."""
    if asked is None:
        named = os.environ.get(VARIABLE)
        wanted = [named, of_this_process(), *filter(is_installed, FOR_RECIPES)]
        used = next((name for name in wanted if name in FOR_RECIPES), TENSORFLOW)
        if named and named != used:
            log.warning(f"{VARIABLE} is {named}, which cannot train a recipe, so {used} trains it.")
        return used
    if asked not in FOR_RECIPES:
        raise SleepnetError(f"backend={asked!r}: choose from {', '.join(FOR_RECIPES)}.")
    return asked


def running() -> str | None:
    """None until Keras has been imported."""
    keras = sys.modules.get("keras")
    return keras.config.backend() if keras else None


def prefer(name: str) -> None:
    """Have Keras start on this backend, unless it has started already."""
    if running() is None and is_installed(name):
        os.environ[VARIABLE] = name


def of_this_process() -> str:
    """The backend that Keras runs on, or else the one that the user set, or one that is there."""
    usable = (name for name in (_asked(), *TITLES) if name in TITLES and is_installed(name))
    return running() or next(usable, TENSORFLOW)


def start_keras() -> None:
    if running():
        return
    asked, usable = _asked(), of_this_process()
    require(usable, "A Keras model")
    if asked not in (usable, TENSORFLOW):
        log.warning(f"Keras is set to use {asked}, which is not usable here, so it uses {usable}.")
    with environment({VARIABLE: usable}), native_stderr_held():
        import_module("keras")


def current() -> ModuleType:
    """The file of the backend that Keras runs on."""
    start_keras()
    if (name := running()) not in TITLES:
        raise SleepnetError(f"Keras runs on {name}. Set {VARIABLE} to one of {', '.join(TITLES)}.")
    return import_module(f"{__name__}.on_{name}")


@contextmanager
def training(allow_tf32: bool) -> Iterator[None]:
    """Inside the block, a seed repeats and steps are fast."""
    with current().training(allow_tf32), freed_memory_reused():
        yield


def _asked() -> str:
    if named := os.environ.get(VARIABLE):
        return named
    with suppress(OSError, ValueError, KeyError, TypeError):
        settings = Path(os.environ.get("KERAS_HOME", "~/.keras"), "keras.json").expanduser()
        return json.loads(settings.read_text())["backend"]
    return TENSORFLOW
