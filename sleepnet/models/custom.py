"""A researcher's own Keras model, fitted to the shape that the trainer knows."""

import importlib
import inspect
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sleepnet.errors import SleepnetError
from sleepnet.features.spectrogram import BINS, FRAMES
from sleepnet.files import fingerprint, sha256
from sleepnet.layers.base import registered
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager
from sleepnet.stages import EPOCH_SAMPLES, STAGES


@registered
class CustomStager(Stager):
    """Wraps `inner`, which reads standardised values with the channels last."""

    def __init__(self, inner: Any, gives_probabilities: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if isinstance(inner, dict):
            inner = keras.saving.deserialize_keras_object(inner, safe_mode=True)
        self.inner, self.gives_probabilities = inner, gives_probabilities
        self.scaler = Standardise(self.epoch_shape[1:])

    def get_config(self) -> dict[str, Any]:
        inner = None  # its weights are stored all the same
        with suppress(NotImplementedError, TypeError, ValueError):
            inner = keras.saving.serialize_keras_object(self.inner)
        return super().get_config() | {"inner": inner}

    def decode(self, encoded: tf.Tensor, training: bool = False) -> tf.Tensor:
        channels_last = tf.transpose(encoded, [0, 1, 2, 4, 3])
        inputs = tf.reshape(channels_last, [-1, *self.inner.input_shape[1:]])
        outputs = tf.cast(self.inner(inputs, training=training), tf.float32)
        outputs = tf.reshape(outputs, [-1, len(self.output_offsets), len(STAGES)])
        return tf.math.log(outputs + 1e-12) if self.gives_probabilities else outputs

    def objective(self, windows: tf.Tensor, labels: tf.Tensor, training: bool = True) -> tf.Tensor:
        return super().objective(windows, labels, training) + sum(self.inner.losses)


def _function(reference: str) -> Callable[[int], Any]:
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


def build_inner(reference: str, channels: int) -> keras.Model:
    function = _function(reference)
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


def describe(reference: str, channels: int) -> dict[str, Any]:
    """The wrapper's options, read off the model's shapes, with a fingerprint of its code."""
    inner = build_inner(reference, channels)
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
    probe = np.asarray(inner(np.random.default_rng(0).normal(size=(4, *reads)).astype("float32")))
    source = inspect.getsourcefile(sys.modules[reference.partition(":")[0]])
    return {
        "function": reference,
        "code": fingerprint([source and sha256(Path(source)), _settings(inner)]),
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
