"""Turn what a user asks of `crossval` or `train` into a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from sleepnet.backends import TENSORFLOW
from sleepnet.datasets.dataset import fold_testing, subjects_of
from sleepnet.datasets.named import recipe_case
from sleepnet.errors import SleepnetError, log
from sleepnet.features.about import FINE_TUNED
from sleepnet.pretrained.catalogue import locate_model, warn_of_licence
from sleepnet.recipes.catalogue import BASELINE, MODELS, NETWORKS, custom_recipe, recipe_for
from sleepnet.recipes.choice import Choice
from sleepnet.recipes.recipe import AUTHORS, Recipe, sequence
from sleepnet.runs import authors
from sleepnet.runs.baseline import baseline_run, is_classifier
from sleepnet.runs.planned_graph import PlannedGraph
from sleepnet.runs.run import Run
from sleepnet.runs.sources import Source, with_folds


@dataclass(frozen=True)
class RunRequest:
    """`model` is a name, "module:function", a function or a scikit-learn classifier. A function is
    called with the `arguments`."""

    source: Source
    model: Any
    choice: Choice
    channels: tuple[str, ...] | None = None
    initial: str | None = None
    seed: int = 0
    mixed: bool = False
    backend: str = TENSORFLOW
    arguments: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.arguments and not self.is_own_model:
            raise SleepnetError(
                "--arg goes to a function of your own, as in --model package.module:function. "
                "Change one of our networks with --set."
            )

    @property
    def is_own_model(self) -> bool:
        is_named = self.model is None or (isinstance(self.model, str) and ":" not in self.model)
        return not (is_named or self.initial or is_classifier(self.model))


@dataclass(frozen=True)
class _Portable:
    """A function that can reach worker processes even if it was defined in a notebook."""

    function: Callable[..., Any]

    def __call__(self, channels: int) -> Any:
        return self.function(channels)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return partial, (_call_sent, cloudpickle.dumps(self.function))


def _call_sent(function: bytes, channels: int) -> Any:
    """Unpacking the function imports Keras, so that waits until the worker has chosen a backend."""
    import cloudpickle

    return cloudpickle.loads(function)(channels)


def crossval_run(request: RunRequest, folds: int | None, banks: str) -> Run:
    source = request.source
    if request.choice.name == AUTHORS:
        return _authors_run(request, folds)
    if request.model == BASELINE or is_classifier(request.model):
        if request.choice.file or request.choice.settings or request.initial or banks == AUTHORS:
            raise SleepnetError(
                "A scikit-learn classifier has no recipe, filter bank or starting weights. Leave "
                "out those options."
            )
        dataset = with_folds(source.load(request.channels), folds, source.name)
        return baseline_run(dataset, request.model, request.channels or dataset.roles, request.seed)
    run = _network_run(request)
    run = replace(run, dataset=with_folds(run.dataset, folds, source.name))
    if banks == AUTHORS:
        authors.require_folds_for_banks(run.dataset)
        if run.recipe.bank is None:
            raise SleepnetError(f"--banks authors: {run.model} reads no fixed bank. Leave it out.")
        run = replace(run, recipe=replace(run.recipe, authors_banks=True))
    return run


def training_run(request: RunRequest) -> Run:
    """A run of one fold, whose held-out subjects both choose the checkpoint and are reported on."""
    if request.model == BASELINE or is_classifier(request.model):
        raise SleepnetError("A scikit-learn classifier makes no model file. Use it in crossval.")
    run = _network_run(request)
    fold = fold_testing((), subjects_of(run.dataset.nights))
    folds = (replace(fold, test=fold.validation),)
    return replace(run, dataset=replace(run.dataset, folds=folds))


def counterpart(run: Run) -> authors.AuthorsRun | None:
    """The authors' own run of the same system, if they released its outputs."""
    is_theirs = isinstance(run, authors.AuthorsRun)
    if run.model not in MODELS or is_theirs or not run.dataset.authors_folds:
        return None
    recipe = recipe_for(run.model, "released", recipe_case(run.dataset.name))
    if recipe.is_sequence:
        recipe = recipe.with_options(**sequence(run.recipe.window_epochs))
    return authors.authors_run(run.dataset, run.model, run.channels, recipe)


def _network_run(request: RunRequest) -> Run:
    """The run, on a dataset that may have no folds yet."""
    choice, model = request.choice, request.model
    case = recipe_case(request.source.name)
    if request.initial:
        run = _fine_tuning(request, request.initial)
    elif request.is_own_model:
        return _own_model_run(request)
    else:
        model = model or (next(iter(NETWORKS[choice.network].models)) if choice.network else "best")
        recipe = recipe_for(model, choice.name, case)
        choice.applied(recipe, model, case)  # so that a mistake shows before any download
        dataset = request.source.load(request.channels)
        run = Run(dataset, model, request.channels or dataset.roles, recipe)
    return replace(run, recipe=_as_asked(request, run.recipe, run.model), seed=request.seed)


def _as_asked(request: RunRequest, recipe: Recipe, model: str) -> Recipe:
    recipe = request.choice.applied(recipe, model, recipe_case(request.source.name))
    return replace(recipe, mixed=request.mixed).on_backend(request.backend)


def _own_model_run(request: RunRequest) -> Run:
    from sleepnet.models import user_functions as own
    from sleepnet.training.computation import computation

    dataset = request.source.load(request.channels)
    channels, name = request.channels or dataset.roles, own.function_name(request.model)
    builder = _Portable(partial(own.build_inner, request.model, arguments=request.arguments))
    inner = builder(len(channels))
    recipe = custom_recipe(own.describe(inner, name, len(channels)), request.choice.name)
    recipe = _as_asked(request, recipe, name)
    own.warn_of_what_is_replaced(inner, recipe)
    code, graph = computation(recipe, channels, builder)
    planned = PlannedGraph(graph, recipe) if graph else None
    recipe = recipe.with_options(code=code)
    title = own.name_with_arguments(request.model, request.arguments)
    return Run(dataset, title, channels, recipe, request.seed, builder=builder, planned=planned)


def _authors_run(request: RunRequest, folds: int | None) -> Run:
    dataset = request.source.load(request.channels, labels_only=True)
    dataset = with_folds(dataset, folds, request.source.name)
    authors.require_folds_for_outputs(dataset)
    model, channels = request.model or "best", request.channels or dataset.roles
    if isinstance(model, str) and model in MODELS and not request.initial:
        recipe = recipe_for(model, "released", recipe_case(dataset.name))
        if (run := authors.authors_run(dataset, model, channels, recipe)).system:
            return run
    raise SleepnetError(
        f"--recipe authors: the authors released no outputs of {request.initial or model} with "
        f"{','.join(channels)} on {dataset.name} ({dataset.protocol}). They released "
        f"{authors.released_models(dataset)}."
    )


def _fine_tuning(request: RunRequest, initial: str) -> Run:
    from sleepnet.inference.scorers import scorer_of
    from sleepnet.pretrained.loading import load_network
    from sleepnet.training.finetuning import fine_tuning_recipe

    path = locate_model(initial).absolute()
    start = load_network(path)
    name, scorer = start.about.first_name, scorer_of(start)
    if request.model and request.model not in (name, type(start).__name__.lower()):
        raise SleepnetError(f"--from {initial} is {name}, not {request.model}. Leave out --model.")
    channels = scorer.fixed_roles or request.channels
    if request.channels not in (None, channels):
        raise SleepnetError(
            f"--from {initial} reads {','.join(start.channels)}. Leave out --channels, or start "
            "from a model with the channels you want."
        )
    warn_of_licence(start.about)
    if start.about.own_loss:
        log.warning(
            f"--from {initial}: a model's file does not hold its own loss, so the fine-tuning "
            "minimises the cross-entropy."
        )
    dataset = request.source.load(channels, start.about.labels)
    recipe = fine_tuning_recipe(start, request.choice.name)
    run = Run(dataset, name + FINE_TUNED, channels or dataset.roles, recipe, initial=path)
    return replace(run, scoring=scorer.fold_identity(dataset.nights))
