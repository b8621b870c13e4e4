"""A worker imports a user's modules afresh, so it may build another model than the planned one."""

import os
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sleepnet import backends
from sleepnet.devices import visible_gpus
from sleepnet.errors import SleepnetError
from sleepnet.recipes.recipe import Recipe

UNCHECKED = (
    "Your model trains in another process, which imports your modules afresh. A value that your "
    "program has set on one of them does not reach it."
)


def _surroundings() -> tuple[object, ...]:
    """Where one of these differs, the same model may trace to another graph."""
    return platform.node(), backends.running(), bool(visible_gpus())


@dataclass(frozen=True)
class PlannedGraph:
    """The checksum of a user's model under a recipe, and where it was taken."""

    checksum: str
    recipe: Recipe
    surroundings: tuple[object, ...] = field(default_factory=_surroundings)
    process: int = field(default_factory=os.getpid)

    def require_same(self, channels: Sequence[str], builder: Callable[[int], Any]) -> None:
        from sleepnet.training.computation import computation

        is_comparable = os.getpid() != self.process and _surroundings() == self.surroundings
        if is_comparable and computation(self.recipe, channels, builder)[1] != self.checksum:
            raise SleepnetError(
                "your model computes something else in a worker, which imports your modules "
                "afresh. Pass values that you set at run time as arguments of your function, "
                "reload a module that you have edited, or train with jobs=1."
            )
