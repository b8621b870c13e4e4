"""Find out what a researcher's own function builds, from the shapes of its model."""

import importlib
import inspect
import json
import os
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import Any

import keras
import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.features.spectrogram import BINS, FRAMES
from sleepnet.files import fingerprint, sha256
from sleepnet.stages import EPOCH_SAMPLES, STAGES


def model_function(model: Any) -> Callable[[int], Any]:
    """`model` is a function, or names one as "module:function". It may take no argument."""
    if isinstance(model, keras.Model) or not (isinstance(model, str) or callable(model)):
        raise SleepnetError(
            f"The model is a {type(model).__name__}. Give a model's name, or a function that "
            "builds a Keras model, because each training needs fresh weights."
        )
    function = _imported(model) if isinstance(model, str) else model
    with suppress(TypeError, ValueError):
        if not inspect.signature(function).parameters:
            return lambda channels: function()
    return function


def _imported(reference: str) -> Any:
    module, _, name = reference.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return getattr(importlib.import_module(module), name)
    except Exception as error:
        raise SleepnetError(
            f"--model {reference}: cannot import it ({error}). Give package.module:function, "
            "installed or in the current folder."
        ) from error


def _name(model: Any) -> str:
    return model if isinstance(model, str) else getattr(model, "__name__", type(model).__name__)


def build_inner(model: Any, channels: int) -> keras.Model:
    reference, function = _name(model), model_function(model)
    try:
        inner = function(channels)
    except Exception as error:
        raise SleepnetError(f"--model {reference}: calling it raised {error!r}. Fix it.") from error
    shapes = (getattr(inner, name, None) for name in ("input_shape", "output_shape"))
    if not isinstance(inner, keras.Model) or not all(isinstance(s, tuple) for s in shapes):
        raise SleepnetError(
            f"--model {reference}: must return a Keras model with one keras.Input and one output. "
            "The input's shape says what it reads."
        )
    return inner


def describe(model: Any, channels: int) -> dict[str, Any]:
    """The wrapper's options, read off the model's shapes, with a fingerprint of its code."""
    reference, inner = _name(model), build_inner(model, channels)
    reads, gives = inner.input_shape[1:], inner.output_shape[1:]
    forms = {"spectrogram": (FRAMES, BINS, channels), "signal": (EPOCH_SAMPLES, channels)}
    views = [view for view, form in forms.items() if form in (reads, reads[1:])]
    if not views or None in reads:
        raise SleepnetError(
            f"--model {reference}: its input is {reads}. It must be {forms['spectrogram']} or "
            f"{forms['signal']}, perhaps with a number of epochs in front."
        )
    inputs = 1 if reads == forms[views[0]] else reads[0]
    outputs = gives[0] if len(gives) == 2 else 1
    is_sequence = inputs == outputs > 1
    fits = is_sequence or (1 in (inputs, outputs) and outputs % 2 == 1)
    if len(gives) > 2 or gives[-1] != len(STAGES) or not fits:
        raise SleepnetError(
            f"--model {reference}: its output is {gives}. It must be (5,), (epochs, 5) for a "
            "sequence, or (2τ+1, 5) for one input epoch."
        )
    probe = inner(np.random.default_rng(0).normal(size=(4, *reads)).astype("float32"))
    probe = keras.ops.convert_to_numpy(probe)
    if isinstance(model, str):
        source = inspect.getsourcefile(sys.modules[model.partition(":")[0]])
        code = [source and sha256(Path(source)), _settings(inner)]
    else:  # a notebook's function has no file, and may depend on any variable around it
        code = [_whole_config(inner), _own_code(inner)]
    return {
        "function": reference,
        "code": fingerprint(code),
        "view": views[0],
        "input_offsets": [i - (0 if is_sequence else inputs // 2) for i in range(inputs)],
        "output_offsets": [i - (0 if is_sequence else outputs // 2) for i in range(outputs)],
        "gives_probabilities": bool(probe.min() >= 0 and np.allclose(probe.sum(-1), 1, atol=1e-3)),
    }


def _settings(inner: keras.Model) -> list[Any]:
    """What the layers are, without the names that Keras numbers anew in each process."""
    settings: list[Any] = [list(weight.shape) for weight in inner.weights]
    for layer in inner.layers:
        with suppress(NotImplementedError, TypeError, ValueError):
            simple = {k: v for k, v in layer.get_config().items() if not isinstance(v, dict | list)}
            settings.append([type(layer).__name__, json.dumps(simple | {"name": None})])
    return settings


def _whole_config(inner: keras.Model) -> str:
    """The model's whole graph, with its layers' names replaced by their order."""
    try:
        text = json.dumps(keras.saving.serialize_keras_object(inner))
    except (NotImplementedError, TypeError, ValueError):
        return uuid.uuid4().hex  # nothing shows whether it changed, so no stored fold is reused
    names = dict.fromkeys(re.findall(r'"name": ("[^"]+")', text))
    order = {name: str(position) for position, name in enumerate(names)}
    text = re.sub(r'"shared_object_id": \d+', "", text)
    return re.sub(r'"[^"]*"', lambda found: order.get(found[0], found[0]), text)


def _own_code(layer: keras.Layer) -> list[str]:
    """The compiled methods of the layers that the user wrote."""
    classes = [
        cls
        for part in layer._flatten_layers()
        for cls in type(part).__mro__
        if cls.__module__.partition(".")[0] not in ("keras", "tensorflow", "sleepnet", "builtins")
    ]
    methods = [m for cls in classes for m in vars(cls).values() if inspect.isfunction(m)]
    return [_instructions(inspect.unwrap(method).__code__) for method in methods]


def _instructions(code: CodeType) -> str:
    constants = [_instructions(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return repr((code.co_code, code.co_names, constants))
