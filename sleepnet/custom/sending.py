"""Send a user's code to a worker as it is in this process, with the values that it refers to.

These bytes go from a command to its own workers, and are never stored.
"""

import dis
import io
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from types import CodeType
from typing import Any

import cloudpickle

from sleepnet.errors import SleepnetError
from sleepnet.user_modules import is_own


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        for step in dis.get_instructions(value) if isinstance(value, CodeType) else ():
            if step.opname == "IMPORT_NAME" and is_own(sys.modules.get(step.argval)):
                raise ValueError(f"{value.co_name} imports {step.argval} inside a function")
        return super().reducer_override(value)


class _Registration:
    """It is unpacked first, because a Keras model that follows may hold these layers."""

    def __init__(self, classes: Mapping[str, Any]) -> None:
        self.classes = classes

    def __reduce__(self) -> tuple[Any, ...]:
        return _register, (self.classes,)


def _register(classes: Mapping[str, Any]) -> None:
    from keras import saving

    for name, value in classes.items():
        if ">" in name:
            saving.register_keras_serializable(*name.split(">", 1))(value)
        saving.get_custom_objects()[name] = value


def packed(code: object, classes: Mapping[str, Any] | None = None) -> bytes:
    """The user's modules travel by value, so a worker imports none of them afresh."""
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as later, io.BytesIO() as file:
        for name, module in list(sys.modules.items()):
            if is_own(module) and module.__name__ == name and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                later.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(file).dump((_Registration(classes or {}), code))
        except Exception as error:  # whatever the user's objects raise
            raise SleepnetError(
                f"Your code cannot be sent to a worker ({error!s:.200}). Change that, or train in "
                "this process, with --jobs 1 and the backend and device that it has."
            ) from error
        return file.getvalue()


def unpacked(sent: bytes) -> Any:
    return cloudpickle.loads(sent)[1]
