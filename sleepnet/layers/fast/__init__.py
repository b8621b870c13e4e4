"""TensorFlow's tuned forms of the layers. Each is tested against the plain form beside its layer.

A module here is imported when a layer first asks for it, so other backends need no TensorFlow.
"""

from importlib import import_module
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    if name.startswith("_"):
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}")
