"""The run of a researcher's model, which a worker must build just as it was planned."""

import os
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import cloudpickle

from sleepnet import backends
from sleepnet.backends.compute import Compute
from sleepnet.devices import visible_gpus
from sleepnet.errors import SleepnetError, log
from sleepnet.runs.run import Run

if TYPE_CHECKING:
    from sleepnet.custom.functions import OwnModel


def _surroundings() -> tuple[object, ...]:
    """Where one of these differs, the same model may trace to another graph."""
    return platform.node(), backends.running(), bool(visible_gpus())


@dataclass(frozen=True, eq=False)
class OwnRun(Run):
    """`graph` is the model's checksum. It was taken in this `process` and these `surroundings`."""

    own: "OwnModel | bytes" = b""
    graph: str | None = None
    surroundings: tuple[object, ...] = field(default_factory=_surroundings)
    process: int = field(default_factory=os.getpid)

    def __getstate__(self) -> dict[str, Any]:
        """A function from a notebook can travel too. Unpacking it imports Keras, so that waits
        until the worker has chosen a backend."""
        from keras.saving import get_custom_objects

        registered = {n: o for n, o in get_custom_objects().items() if o.__module__ == "__main__"}
        return vars(self) | {"own": cloudpickle.dumps((self.own, registered))}

    def get_ready(self, folds: Sequence[int], compute: Compute) -> None:
        if compute.scheduler or compute.needs_a_process:
            log.warning(
                "Your model trains in another process, which imports your modules afresh. A value "
                "that your program has set on one of them does not reach it."
            )

    def new_network(self, fold: int, options: Mapping[str, Any], seed: int) -> Any:
        from sleepnet.custom.fingerprint import computation

        own = _unpacked(self.own) if isinstance(self.own, bytes) else self.own
        is_comparable = os.getpid() != self.process and _surroundings() == self.surroundings
        if (
            is_comparable
            and self.graph
            and computation(self.recipe, self.channels, own)[1] != self.graph
        ):
            raise SleepnetError(
                "your model computes something else in a worker, which imports your modules "
                "afresh. Pass values that you set at run time as arguments of your function, "
                "reload a module that you have edited, or train with jobs=1."
            )
        return own.network(options, seed, self.recipe.mixed)


def _unpacked(sent: bytes) -> "OwnModel":
    from keras.saving import register_keras_serializable

    own, registered = cloudpickle.loads(sent)
    for name, layer in registered.items():  # a worker does not run the user's script
        register_keras_serializable(*name.split(">", 1))(layer)
    return own
