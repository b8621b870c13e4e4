"""Give a user's Keras objects back as they were, so that no fold learns from an earlier one."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import keras

from sleepnet.errors import SleepnetError


def every_keras_object() -> list[Any]:
    """A function that trains by itself may reach any of them."""
    gc.collect()
    return [own for own in gc.get_objects() if issubclass(type(own), keras.Layer | keras.Variable)]


@contextmanager
def restored(objects: Sequence[Any]) -> Iterator[None]:
    """After the block, these layers and variables have their values and are frozen as before."""
    layers = [(own, own.trainable, own.built) for own in objects if isinstance(own, keras.Layer)]
    variables = []
    for own in objects:
        with suppress(Exception):  # one may have no value yet, or have lost it
            if isinstance(own, keras.Variable) and own._value is not None:
                variables.append(
                    (own, own.trainable, own.numpy().copy(), vars(own).get("shaped_by"))
                )
    try:
        yield
    finally:
        for layer, trainable, _ in layers:
            layer._trainable = trainable
        for variable, trainable, value, shaped_by in variables:
            variable.assign(value)
            variable.shaped_by = shaped_by
            if variable.trainable != trainable:
                variable.trainable = trainable
    if late := [layer.name for layer, _, built in layers if not built and layer.weights]:
        raise SleepnetError(
            f"the layer {late[0]} lies outside your function but got its weights in it, so the "
            "next fold would go on from them. Create it inside the function."
        )
