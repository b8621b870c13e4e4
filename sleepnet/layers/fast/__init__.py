"""The tuned forms of the layers, each tested against the plain form beside its layer.

A backend's forms are imported when a layer first asks for one, so that no backend needs another.
"""

from importlib import import_module
from types import ModuleType

# A bijective mix of 32 bits for dropout: each round shifts, and multiplies by an odd number.
HASH_ROUNDS = ((16, 0x7FEB352D), (15, 0x846CA68B))


def __getattr__(name: str) -> ModuleType:
    if name.startswith("_"):
        raise AttributeError(name)
    return import_module(f"{__name__}.{name}")
