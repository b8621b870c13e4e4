"""Cross-validate, train and evaluate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sleepnet.api.arguments import (
    PathLike,
    as_channels,
    as_classes,
    as_folds,
    as_list,
    as_path,
    is_mixed,
    one_of,
    optional_path,
    whole_number,
    whole_numbers,
)
from sleepnet.api.command import as_compute
from sleepnet.api.dataset import DatasetLike, FitOnDatasets, SleepDataset, as_source
from sleepnet.api.model import Model, ModelLike, model_file, trained_model, unopened
from sleepnet.api.results import CrossvalResult, Evaluation
from sleepnet.backends.compute import Compute
from sleepnet.backends.process import borrowed
from sleepnet.custom.runs import OwnCode
from sleepnet.errors import SleepnetError
from sleepnet.files import make_folder
from sleepnet.inference.overlap import Allowance
from sleepnet.inference.scorers import with_imports
from sleepnet.recipes.choice import choose
from sleepnet.recipes.recipe import AUTHORS
from sleepnet.reports.result_folder import require_room
from sleepnet.runs.run import MODEL_FILE
from sleepnet.stages import STAGES, weights_by_stage
from sleepnet.workflows.evaluation import evaluation
from sleepnet.workflows.planning import ModelRequest
from sleepnet.workflows.training import cross_validate, train_one

if TYPE_CHECKING:
    import keras
    import pandas as pd
    from sklearn.base import BaseEstimator

    from sleepnet.models import Stager


@borrowed()
def crossval(
    dataset: DatasetLike,
    model: "str | Callable[..., keras.Model] | BaseEstimator | None" = None,
    *,
    channels: Sequence[str] | None = None,
    recipe: PathLike = "quick",
    settings: Mapping[str, Any] | None = None,
    start_from: PathLike | None = None,
    seed: int = 0,
    precision: str = "float32",
    folds: int | str | None = None,
    only_folds: Sequence[int] | None = None,
    banks: str = "learned",
    jobs: int = 1,
    scheduler: str | None = None,
    device: str = "auto",
    backend: str | None = None,
    seeds: Sequence[int] | None = None,
    args: Mapping[str, Any] | None = None,
    name: str | None = None,
    fit: "Callable[[Stager, SleepDataset, SleepDataset | None], object] | None" = None,
    augment: Callable[[np.ndarray, np.random.Generator], np.ndarray] | None = None,
    class_weight: Mapping[str | int, float] | Sequence[float] | str | None = None,
    include_seen: bool = False,
    other_people: bool = False,
    imports: Sequence[str] = (),
    retrain: bool = False,
    out: PathLike | None = None,
) -> CrossvalResult:
    """Cross-validate by subject. The options are those of `sleepnet crossval`.

    Args:
        dataset: one from `load_dataset`, or what that function takes.
        model: a name (default "best"), a function that takes the number of channels and returns a
            Keras model, or a scikit-learn classifier.
        settings: the changes that `--set` makes, such as {"learning_rate": 1e-3}.
        start_from: the model that `--from` names.
        only_folds: as on the command line, these count from 1.
        backend: "tensorflow" or "jax". The default is that of KERAS_BACKEND, or else TensorFlow.
        seeds: train once with each. The result has their mean and deviation.
        args: keyword arguments for the model's function.
        name: the result's label.
        fit: trains a fold's model in place, given its training and validation nights.
        augment: takes a training batch and a NumPy generator, and returns the changed batch.
        class_weight: a weight for each stage by its name or number, or "balanced".
        include_seen: test even the subjects that `start_from` learned from, and mark the result.
        other_people: subjects are others than those of the same names that it learned from.
        imports: the modules that define the layers of `start_from`, if it has its own.
        retrain: train even the folds that are stored.
        out: a folder for the result, if it is to be written.
    """
    request = _request(locals(), as_compute(device, backend, jobs, scheduler))
    request = replace(
        request,
        folds=as_folds(folds),
        only_folds=whole_numbers("only_folds", only_folds, 1),
        banks=one_of("banks", banks, ("learned", AUTHORS)),
    )
    each = whole_numbers("seeds", seeds, 0)
    if len(set(each)) < len(each) or (each and request.seed):
        raise SleepnetError("Give either --seed or --seeds, and each seed once.")
    if len(each) > 1 and request.choice.name == AUTHORS:
        raise SleepnetError("--recipe authors trains nothing, so it cannot go with --seeds.")
    label, folder = None if name is None else str(name), optional_path("out", out)
    result = CrossvalResult(*cross_validate(request, each or [request.seed], label, folder))
    if out is not None:
        result.save(out)
    return result


@borrowed()
def train(
    dataset: DatasetLike,
    model: "str | Callable[..., keras.Model] | None" = None,
    *,
    channels: Sequence[str] | None = None,
    recipe: PathLike = "quick",
    settings: Mapping[str, Any] | None = None,
    start_from: PathLike | None = None,
    seed: int = 0,
    precision: str = "float32",
    device: str = "auto",
    backend: str | None = None,
    args: Mapping[str, Any] | None = None,
    fit: "Callable[[Stager, SleepDataset, SleepDataset | None], object] | None" = None,
    augment: Callable[[np.ndarray, np.random.Generator], np.ndarray] | None = None,
    class_weight: Mapping[str | int, float] | Sequence[float] | str | None = None,
    include_seen: bool = False,
    other_people: bool = False,
    imports: Sequence[str] = (),
    retrain: bool = False,
    keep_worse: bool = False,
    out: PathLike | None = None,
) -> Model:
    """Train on all but a sixth of the subjects. The options are those of `crossval`.

    The result's `validation` holds its metrics on that sixth. `out` names a .keras file.
    A fine-tuning that ends worse than it began is refused, unless `keep_worse` is true.
    """
    request = _request(locals(), as_compute(device, backend))
    run, validation = train_one(
        request, None if out is None else model_file("out", out), keep_worse
    )
    trained = trained_model(run.fold_folder(0) / MODEL_FILE, getattr(run, "classes", {}), out)
    trained.validation = validation
    return trained


def evaluate(
    model: ModelLike = None,
    dataset: DatasetLike | None = None,
    *,
    predictions: "PathLike | pd.DataFrame | None" = None,
    folds: int | str | None = None,
    only_folds: Sequence[int] | None = None,
    classes: int | None = None,
    name: str | None = None,
    include_seen: bool = False,
    other_people: bool = False,
    imports: Sequence[str] = (),
    out: PathLike | None = None,
) -> Evaluation:
    """`accuracy`, `kappa`, `macro_f1`, `epochs` and `confusion` over all the dataset's nights.

    Args:
        model: a network from `build_model`, or anything that `score` takes as a model. It scores
            as `score` does, but gives a stage even to the epochs without a usable lead.
        predictions: in place of a model, a CSV file or a DataFrame of its answers.
        only_folds: test only the subjects of these folds, which count from 1.
        classes: join the stages into 4, 3 or 2 classes.
        name: the result's label.
        include_seen, other_people: as in `crossval`.
        imports: as in `load_model`.
        out: a folder for the result, if it is to be written.
    """
    if dataset is None or (model is not None and predictions is not None):
        raise SleepnetError("evaluate takes a dataset, and either a model or predictions=.")
    if folds is not None and not as_list(only_folds):
        raise SleepnetError("--folds only says how to count --only-folds. Give both, or neither.")
    if out is not None:
        make_folder(as_path("out", out))
        require_room(as_path("out", out), has_page=True)
    if predictions is not None and not hasattr(predictions, "to_csv"):
        predictions = as_path("predictions", predictions)
    numbers, allowance = (
        whole_numbers("only_folds", only_folds, 1),
        Allowance(include_seen, other_people),
    )
    with_imports(as_list(imports))
    tested = as_source(dataset), unopened(model), predictions, as_folds(folds), numbers
    result = Evaluation(evaluation(*tested, name, allowance, as_classes(classes) or len(STAGES)))
    if out is not None:
        result.save(out)
    return result


def _request(given: Mapping[str, Any], compute: Compute) -> ModelRequest:
    """From the arguments that `crossval` and `train` share, by their names."""
    channels, start, args = given["channels"], given["start_from"], given["args"]
    if not isinstance(args, Mapping | None):
        raise SleepnetError(f"args={args!r}: give a dict, such as {{'d': 64}}.")
    for name in ("fit", "augment"):
        if not (given[name] is None or callable(given[name])):
            raise SleepnetError(f"{name}={given[name]!r}: give a function.")
    with_imports(as_list(given["imports"]))
    choice, fit = choose(given["recipe"], "quick", given["settings"]), given["fit"]
    if given["class_weight"] is not None:
        weighted = {**choice.settings, "class_weight": weights_by_stage(given["class_weight"])}
        choice = choose(given["recipe"], "quick", weighted)
    return ModelRequest(
        as_source(given["dataset"]),
        given["model"],
        None if channels is None else as_channels(channels),
        None if start is None else str(as_path("start_from", start)),
        {str(key): value for key, value in (args or {}).items()},
        given["retrain"],
        Allowance(given["include_seen"], given["other_people"]),
        OwnCode(augment=given["augment"], fit=fit and FitOnDatasets(fit)),
        choice=choice,
        seed=whole_number("seed", given["seed"], 0),
        mixed=is_mixed(given["precision"]),
        compute=compute,
    )
