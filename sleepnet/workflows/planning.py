"""The one way from a request to a run."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sleepnet.authors import runs as authors
from sleepnet.authors.runs import AuthorsBanksRun, authors_run
from sleepnet.backends.compute import Compute
from sleepnet.custom.classifier import baseline_run, is_classifier
from sleepnet.custom.runs import OwnCode, OwnRun
from sleepnet.datasets.dataset import Dataset, Fold, fold_testing
from sleepnet.datasets.named import recipe_case
from sleepnet.errors import SleepnetError, log
from sleepnet.features.about import FINE_TUNED, About
from sleepnet.features.views import ADAPTED_VIEW
from sleepnet.inference.overlap import Allowance
from sleepnet.inference.scorers import scorer_of
from sleepnet.pretrained.catalogue import locate_model, origin_of, warn_of_licence
from sleepnet.recipes.catalogue import MODELS, NETWORKS, custom_recipe, recipe_for
from sleepnet.recipes.choice import Choice
from sleepnet.recipes.recipe import AUTHORS, Recipe
from sleepnet.runs.dataset_choice import DatasetChoice, with_folds
from sleepnet.runs.run import Run
from sleepnet.stages import lead_of

_QUICK_RATE = 2e-3

# Gives a dataset the folds that its run needs. A test should avoid the given subjects.
Folded = Callable[[Dataset, Collection[str]], Dataset]


class OwnRunOnAuthorsBanks(OwnRun, AuthorsBanksRun):
    pass


@dataclass(frozen=True, kw_only=True)
class Request:
    """The fields are the commands' options. `only_folds` counts from 1."""

    choice: Choice = field(default_factory=lambda: Choice("released"))
    folds: int | str | None = None
    only_folds: Sequence[int] | None = None
    banks: str = "learned"
    seed: int = 0
    mixed: bool = False
    compute: Compute = field(default_factory=Compute)

    def run(
        self,
        dataset: Dataset,
        model: str,
        channels: tuple[str, ...],
        recipe: Recipe,
        kind: type[Run] = Run,
        **more: Any,
    ) -> Run:
        """`recipe` has the user's changes already. `more` goes to a run of this `kind`."""
        if self.choice.name == AUTHORS:
            return authors_run(dataset, model, channels, recipe)
        theirs = bool(self.banks == AUTHORS and recipe.bank and dataset.authors_folds)
        recipe = replace(recipe, mixed=self.mixed, authors_banks=theirs).on_backend(
            self.compute.backend
        )
        if theirs:
            kind = OwnRunOnAuthorsBanks if kind is OwnRun else AuthorsBanksRun
        return kind(dataset, model, channels, recipe, self.seed, **more)


@dataclass(frozen=True)
class ModelRequest(Request):
    """`model` is a name, "module:function", a function or a scikit-learn classifier. A function is
    called with the `arguments`. `initial` is the model that a fine-tuning starts from."""

    source: DatasetChoice
    model: Any = None
    channels: tuple[str, ...] | None = None
    initial: str | None = None
    arguments: Mapping[str, Any] = field(default_factory=dict)
    retrain: bool = False
    allowance: Allowance = field(default_factory=Allowance)
    code: OwnCode = field(default_factory=OwnCode)  # but for the model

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

    def planned(
        self,
        dataset: Dataset,
        model: str,
        channels: tuple[str, ...],
        recipe: Recipe,
        own: Any = None,
        **more: Any,
    ) -> Run:
        """`run`, with whatever code of their own the user gave."""
        if (code := replace(self.code, model=own)) == OwnCode() and not more.get("classes"):
            return self.run(dataset, model, channels, recipe, **more)
        from sleepnet.custom.planning import examined

        run = self.run(dataset, model, channels, recipe, OwnRun, code=code, **more)
        assert isinstance(run, OwnRun)
        return examined(run, self.choice.edits(recipe, model, recipe_case(self.source.name)))

    def changed(self, recipe: Recipe, model: str) -> Recipe:
        return self.choice.applied(recipe, model, recipe_case(self.source.name))


def crossval_run(request: ModelRequest) -> Run:
    def folded(dataset: Dataset, seen: Collection[str] = ()) -> Dataset:
        return with_folds(dataset, request.folds, request.source.name)

    if request.code != OwnCode() and (
        request.choice.name == AUTHORS or is_classifier(request.model)
    ):
        raise SleepnetError(
            "fit and augment are for a Keras network that is trained. Leave them out."
        )
    if request.choice.name == AUTHORS:
        return _authors_run(request, folded)
    if is_classifier(request.model):
        choice = request.choice
        if choice.file or choice.settings or request.initial or request.banks == AUTHORS:
            raise SleepnetError(
                "A scikit-learn classifier has no recipe, filter bank or starting weights. Leave "
                "out those options."
            )
        dataset = folded(request.source.load(request.channels))
        channels = request.channels or dataset.usual_channels()
        return baseline_run(dataset, request.model, channels, request.seed)
    run = _network_run(request, folded)
    if request.banks == AUTHORS:
        authors.require_folds_for_banks(run.dataset)
        if any(map(lead_of, run.channels)):
            raise SleepnetError(
                "--banks authors: those banks belong to the papers' own leads. Give --channels the "
                "roles alone."
            )
        if run.recipe.bank is None:
            raise SleepnetError(f"--banks authors: {run.model} reads no fixed bank. Leave it out.")
    return run


def training_run(request: ModelRequest) -> Run:
    """A run of one fold, whose held-out subjects both choose the checkpoint and are reported on."""

    def folded(dataset: Dataset, seen: Collection[str]) -> Dataset:
        subjects = dataset.subjects_to_split()
        held, unseen = fold_testing((), subjects).validation, sorted(set(subjects) - set(seen))
        if set(held) & set(seen) and unseen:
            held = fold_testing((), unseen).validation or tuple(unseen)
        return replace(
            dataset, folds=(Fold(tuple(s for s in subjects if s not in held), held, held),)
        )

    if is_classifier(request.model):
        raise SleepnetError("A scikit-learn classifier makes no model file. Use it in crossval.")
    if request.choice.name == AUTHORS:
        raise SleepnetError("--recipe authors: makes no model file. Use it in crossval.")
    run = _network_run(request, folded)
    if request.is_own_model:
        from sleepnet.custom.planning import require_loadable

        assert isinstance(run, OwnRun)
        require_loadable(run)
    return run


def _network_run(request: ModelRequest, folded: Folded) -> Run:
    if request.initial:
        return _fine_tuning(request, request.initial, folded)
    if request.is_own_model:
        return _own_model_run(request, folded)
    network = request.choice.network
    model = request.model or (next(iter(NETWORKS[network].models)) if network else "best")
    recipe = recipe_for(model, request.choice.name, recipe_case(request.source.name))
    recipe = request.changed(recipe, model)  # first, so that a mistake shows before any download
    dataset = folded(request.source.load(request.channels), ())
    return request.planned(dataset, model, request.channels or dataset.usual_channels(), recipe)


def _own_model_run(request: ModelRequest, folded: Folded) -> Run:
    from sleepnet.custom.functions import OwnModel, describe, require_fitting, trained_parts

    own, dataset = OwnModel(request.model, request.arguments), request.source.load(request.channels)
    channels = request.channels or dataset.usual_channels()
    inner = own.build(len(channels))
    recipe = custom_recipe(describe(inner, own.name, len(channels)), request.choice.name)
    recipe = request.changed(recipe, own.name)
    require_fitting(inner, recipe, len(channels))
    dataset = folded(dataset, _seen(request, dataset, trained_parts(inner)))
    return request.planned(dataset, own.title, channels, recipe, own)


def _seen(request: ModelRequest, dataset: Dataset, starts: Sequence[About]) -> set[str]:
    return set().union(*(part for own in starts for part in request.allowance.seen(own, dataset)))


def _authors_run(request: ModelRequest, folded: Folded) -> Run:
    dataset = folded(request.source.load(request.channels, labels_only=True), ())
    authors.require_folds_for_outputs(dataset)
    model, channels = request.model or "best", request.channels or dataset.usual_channels()
    if isinstance(model, str) and model in MODELS and not request.initial:
        recipe = recipe_for(model, "released", recipe_case(dataset.name))
        if getattr(run := request.run(dataset, model, channels, recipe), "system", None):
            return run
    raise SleepnetError(
        f"--recipe authors: the authors released no outputs of {request.initial or model} with "
        f"{','.join(channels)} on {dataset.name} ({dataset.protocol}). They released "
        f"{authors.released_models(dataset)}."
    )


def _fine_tuning(request: ModelRequest, initial: str, folded: Folded) -> Run:
    from sleepnet.custom.functions import own_classes
    from sleepnet.pretrained.loading import load_network

    path = locate_model(initial).absolute()
    start = load_network(path)
    name, scorer = start.about.first_name, scorer_of(start)
    if request.model not in (None, name):
        raise SleepnetError(f"--from {initial}: is {name}, not {request.model}. Leave out --model.")
    channels = scorer.fixed_roles or request.channels
    if request.channels not in (None, channels):
        raise SleepnetError(
            f"--from {initial}: reads {','.join(start.channels)}. Leave out --channels, or start "
            "from a model with the channels you want."
        )
    if not scorer.fixed_roles and any(map(lead_of, channels or ())):
        raise SleepnetError(
            f"--from {initial}: reads every lead of a role, so give --channels the roles alone."
        )
    warn_of_licence(start.about)
    if start.about.own_loss:
        log.warning(
            f"--from {initial}: a model's file does not hold its own loss, so the fine-tuning "
            "minimises the cross-entropy."
        )
    dataset, name = request.source.load(channels, start.about.labels), name + FINE_TUNED
    starts = (replace(start.about, name=name),)  # of an ensemble, only the first is tuned
    dataset = folded(dataset, _seen(request, dataset, starts))
    recipe = request.changed(fine_tuning_recipe(start, request.choice.name), name)
    more: dict[str, Any] = {"initial": path, "scoring": scorer.fold_identity(dataset.nights)}
    if classes := own_classes(start):
        more["classes"] = classes
    return request.planned(
        dataset, name, channels or dataset.usual_channels(), recipe, starts=starts, **more
    )


def fine_tuning_recipe(start: Any, recipe: str) -> Recipe:
    """The network's own recipe, at a gentler rate. Its scaler and filter bank stay as they are."""
    options = {
        "view": ADAPTED_VIEW if start.about.adapts else start.view,
        "input_offsets": list(start.input_offsets),
        "output_offsets": list(start.output_offsets),
    }
    name = start.about.first_name
    base = recipe_for(name, recipe) if name in MODELS else custom_recipe(options, recipe)
    # Published weights start well and are at full width, so `quick` trains them briefly.
    if (origin := origin_of(start.about)) and recipe == "quick":
        base = replace(base, **origin.tuning)
    rate = min(base.learning_rate, _QUICK_RATE)
    return replace(
        base, network=type(start).__name__, options=options, bank=None, learning_rate=rate
    )
