"""A researcher's own function, and what the shapes of its model say that it reads."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from sleepnet.custom.loss import compiled_loss
from sleepnet.errors import SleepnetError
from sleepnet.features.about import About
from sleepnet.features.views import VIEWS
from sleepnet.models.files import create
from sleepnet.recipes.recipe import Recipe
from sleepnet.stages import STAGES
from sleepnet.user_modules import import_own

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
        return name_of(self.function)

    @property
    def title(self) -> str:
        """Such as "transformer(d=64)"."""

        def shown(value: Any) -> str:
            is_plain = isinstance(
                value, str | int | float | list | tuple | dict | np.generic | None
            )
            return str(value)[:_LONGEST_VALUE] if is_plain else name_of(value)

        bound = self.function if isinstance(self.function, partial) else partial(print)
        named = (f"{key}={shown(v)}" for key, v in {**bound.keywords, **self.arguments}.items())
        given = ", ".join([*map(shown, bound.args), *named])
        return f"{self.name}({given})" if given else self.name

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the function as it is here, and not its name."""
        return OwnModel, (_resolved(self.function), self.arguments)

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
        model.about.inherit(trained_parts(model.inner))
        return model


def trained_parts(inner: keras.Model) -> list[About]:
    """What the trained networks of ours say about themselves, whose layers a user's model has."""
    found = dict.fromkeys(getattr(own, "shaped_by", None) for own in inner.weights)
    return [about for about in found if about]


def own_classes(model: keras.Model) -> dict[str, Any]:
    """If it has layers of the user's: those, and all else that the user has registered."""

    def of_the_user(found: Mapping[str, Any]) -> dict[str, Any]:
        ours = ("keras.", "sleepnet.")
        return {name: own for name, own in found.items() if not own.__module__.startswith(ours)}

    kinds = map(type, model._flatten_layers())
    layers = of_the_user({keras.saving.get_registered_name(kind): kind for kind in kinds})
    return layers and of_the_user(keras.saving.get_custom_objects()) | layers


def name_of(function: Any) -> str:
    if isinstance(function, partial):
        return getattr(function, "__name__", None) or name_of(function.func)
    return getattr(
        function, "__name__", function if isinstance(function, str) else type(function).__name__
    )


def _resolved(function: Any) -> Any:
    if not isinstance(function, str):
        return function
    module, _, name = function.partition(":")
    if not hasattr(found := import_own(module, f"--model {function}"), name):
        raise SleepnetError(f"--model {function}: cannot import it, as {module} has no {name!r}.")
    return getattr(found, name)


def _ready(model: Any, arguments: Mapping[str, Any], channels: int) -> Callable[[], Any]:
    """`model` is a function, or names one as "module:function". It need not take the channels."""
    if isinstance(model, keras.Model) or not (isinstance(model, str) or callable(model)):
        raise SleepnetError(
            f"The model is a {type(model).__name__}. Give a model's name, or a function that "
            "builds a Keras model, because each training needs fresh weights."
        )
    function = partial(_resolved(model), **arguments)
    with suppress(TypeError, ValueError):
        kinds = {entry.kind for entry in inspect.signature(function).parameters.values()}
        if kinds <= {inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.VAR_KEYWORD}:
            return function
    return partial(function, channels)


def _form(view: str, channels: int) -> tuple[int, ...]:
    return *(size for size in VIEWS[view].shape if size > 1), channels


def views_read(inner: keras.Model, channels: int) -> list[str]:
    """Those whose shape its input has. The first is the default."""
    reads = inner.input_shape[1:]
    return [view for view in VIEWS if _form(view, channels) in (reads, reads[1:])]


def require_fitting(inner: keras.Model, recipe: Recipe, channels: int) -> None:
    name, view = recipe.options["function"], recipe.options["view"]
    if view not in views_read(inner, channels):
        raise SleepnetError(
            f"{name}: its input is {inner.input_shape[1:]}, but the view {view} has the shape "
            f"{_form(view, channels)}. Change one of them."
        )
    for loss in filter(None, keras.tree.flatten(getattr(inner, "loss", None))):
        loss = keras.losses.get(loss)
        default = getattr(inspect.signature(loss).parameters.get("from_logits"), "default", None)
        is_class = isinstance(loss, keras.Loss)
        takes_logits = getattr(loss, "from_logits", None) if is_class else default
        if takes_logits is recipe.options["gives_probabilities"]:
            raise SleepnetError(
                f"{name}: its loss has from_logits={takes_logits}, which does not suit its "
                f"output. Give the loss from_logits={not takes_logits}."
            )


def compiled_metrics(model: Any) -> Callable[[np.ndarray, np.ndarray], dict[str, float]] | None:
    """Those that the user's model was compiled with, of log-probabilities and their stages."""
    if not (given := getattr(getattr(model, "inner", None), "_compile_metrics", None)):
        return None
    metrics = type(given)(given._user_metrics, given._user_weighted_metrics)
    one_hot = model.own_loss and model.own_loss.one_hot

    def measure(logs: np.ndarray, stages: np.ndarray) -> dict[str, float]:
        truth = np.eye(len(STAGES), dtype="float32")[stages] if one_hot else stages
        outputs = np.exp(logs) if model.gives_probabilities else logs
        metrics.update_state(*map(keras.ops.convert_to_tensor, (truth, outputs)))
        found = {name: keras.ops.convert_to_numpy(v).mean() for name, v in metrics.result().items()}
        metrics.reset_state()
        return {name: float(np.nan_to_num(value)) for name, value in found.items()}

    return measure


def describe(inner: keras.Model, reference: str, channels: int) -> dict[str, Any]:
    """The wrapper's options, read off the model's shapes."""
    reads, gives = inner.input_shape[1:], inner.output_shape[1:]
    views = views_read(inner, channels)
    if not views or None in reads:
        raise SleepnetError(
            f"--model {reference}: its input is {reads}. It must be "
            f"{_form('spectrogram', channels)} or {_form('signal', channels)}, or that of another "
            "view, perhaps with a number of epochs in front."
        )
    inputs = 1 if reads == _form(views[0], channels) else reads[0]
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
