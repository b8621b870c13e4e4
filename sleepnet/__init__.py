"""Automatic sleep staging. `docs/python.md` lists the public names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sleepnet.errors import SleepnetError

if TYPE_CHECKING:
    from sleepnet.api import Hypnogram, Model, load_model, read_hypnogram, read_night, score

__version__ = "0.1.0"
__all__ = [
    "Hypnogram",
    "Model",
    "SleepnetError",
    "load_model",
    "read_hypnogram",
    "read_night",
    "score",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `sleepnet --help` starts at once."""
    if name == "evaluation":
        return import_module("sleepnet.evaluation")
    if name in __all__:
        return getattr(import_module("sleepnet.api"), name)
    raise AttributeError(f"module 'sleepnet' has no attribute {name!r}")
