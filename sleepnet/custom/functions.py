"""A researcher's own function, and what the shapes of its model say that it reads."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from sleepnet.custom.loss import compiled_loss
from sleepnet.errors import SleepnetError, log
from sleepnet.features.spectrogram import BINS, FRAMES
from sleepnet.models.files import create
from sleepnet.recipes.recipe import Recipe
from sleepnet.stages import EPOCH_SAMPLES, STAGES

# isort: split
import keras  # once our models have chosen its backend

_LONGEST_VALUE = 40


@dataclass(frozen=True)
class OwnModel:
    """A function that builds a Keras model, or its name as "module:function", and its arguments."""

    function: Any
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return _name_of(self.function)

    @property
    def title(self) -> str:
        """Such as "transformer(d=64)"."""

        def shown(value: Any) -> str:
            is_plain = isinstance(
                value, str | int | float | list | tuple | dict | np.generic | None
            )
            return str(value)[:_LONGEST_VALUE] if is_plain else _name_of(value)

        bound = self.function if isinstance(self.function, partial) else partial(print)
        named = (f"{key}={shown(v)}" for key, v in {**bound.keywords, **self.arguments}.items())
        given = ", ".join([*map(shown, bound.args), *named])
        return f"{self.name}({given})" if given else self.name

    def build(self, channels: int) -> keras.Model:
        function = _ready(self.function, self.arguments, channels)
        try:
            inner = function()
        except SleepnetError:
            raise
        except Exception as error:
            raise SleepnetError(
                f"--model {self.name}: calling it raised {error!r}. Fix it."
            ) from error
        shapes = (getattr(inner, name, None) for name in ("input_shape", "output_shape"))
        if not isinstance(inner, keras.Model) or not all(isinstance(s, tuple) for s in shapes):
            raise SleepnetError(
                f"--model {self.name}: must return a Keras model with one keras.Input and one "
                "output. The input's shape says what it reads."
            )
        return inner

    def network(self, options: Mapping[str, Any], seed: int = 0, mixed: bool = False) -> Any:
        """A new model inside the wrapper that the trainer knows."""
        model = create("CustomStager", options, seed=seed, mixed=mixed, builder=self.build)
        model.own_loss = compiled_loss(model.inner, model.gives_probabilities)
        return model


def _name_of(function: Any) -> str:
    if isinstance(function, partial):
        return _name_of(function.func)
    return getattr(
        function, "__name__", function if isinstance(function, str) else type(function).__name__
    )


def _ready(model: Any, arguments: Mapping[str, Any], channels: int) -> Callable[[], Any]:
    """`model` is a function, or names one as "module:function". It need not take the channels."""
    if isinstance(model, keras.Model) or not (isinstance(model, str) or callable(model)):
        raise SleepnetError(
            f"The model is a {type(model).__name__}. Give a model's name, or a function that "
            "builds a Keras model, because each training needs fresh weights."
        )
    function = partial(_imported(model) if isinstance(model, str) else model, **arguments)
    with suppress(TypeError, ValueError):
        kinds = {entry.kind for entry in inspect.signature(function).parameters.values()}
        if kinds <= {inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.VAR_KEYWORD}:
            return function
    return partial(function, channels)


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


def describe(inner: keras.Model, reference: str, channels: int) -> dict[str, Any]:
    """The wrapper's options, read off the model's shapes."""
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
    return {
        "function": reference,
        "view": views[0],
        "input_offsets": [i - (0 if is_sequence else inputs // 2) for i in range(inputs)],
        "output_offsets": [i - (0 if is_sequence else outputs // 2) for i in range(outputs)],
        "gives_probabilities": bool(probe.min() >= 0 and np.allclose(probe.sum(-1), 1, atol=1e-3)),
    }


def warn_of_what_is_replaced(inner: keras.Model, recipe: Recipe) -> None:
    """A fold's trainer takes the model's loss, but makes its own steps."""
    name = recipe.options["function"]
    if type(inner).train_step is not keras.Model.train_step:
        log.warning(
            f"{name}: its own train_step is not run. Put that work into a layer, into add_loss or "
            "into compute_loss."
        )
    if not inner.compiled:
        return
    if inner.optimizer is not None:
        log.warning(
            f"{name}: the recipe's Adam, with a learning rate of {recipe.learning_rate:g}, takes "
            f"the place of its {type(inner.optimizer).__name__}. Change that with --set "
            "learning_rate=, weight_decay=, clip_norm= or cosine=, and compile with optimizer=None."
        )
    if len(inner.metrics) > 1:  # the first follows the loss
        log.warning(f"{name}: the metrics that it was compiled with are not computed.")
    for loss in filter(None, keras.tree.flatten(inner.loss)):
        loss = keras.losses.get(loss)
        is_class = isinstance(loss, keras.Loss)
        default = getattr(inspect.signature(loss).parameters.get("from_logits"), "default", None)
        takes_logits = getattr(loss, "from_logits", None) if is_class else default
        if takes_logits is recipe.options["gives_probabilities"]:
            log.warning(
                f"{name}: its loss has from_logits={takes_logits}, which does not suit its "
                f"output. Give the loss from_logits={not takes_logits}."
            )
