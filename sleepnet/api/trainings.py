"""What `sleepnet train` and `sleepnet crossval` do."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet import backends
from sleepnet.api.arguments import (
    PathLike,
    as_list,
    as_path,
    as_roles,
    is_mixed,
    one_of,
    whole_number,
)
from sleepnet.api.dataset import SleepDataset, as_source
from sleepnet.api.model import Model, model_file
from sleepnet.api.results import CrossvalResult, agreement_line
from sleepnet.backends.process import borrowed
from sleepnet.devices import DEVICES
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.metrics import summary
from sleepnet.files import atomic, make_folder
from sleepnet.inference.scorers import open_network, scorer_of
from sleepnet.recipes.choice import choose
from sleepnet.recipes.recipe import AUTHORS
from sleepnet.reports.paired_folds import PairedFolds
from sleepnet.reports.result_folder import ResultFolder
from sleepnet.reports.run_result import mean_of_seeds, result_of_run
from sleepnet.runs.authors import fetch_outputs
from sleepnet.runs.cost import forecast
from sleepnet.runs.execution import execute
from sleepnet.runs.planning import RunRequest, counterpart, crossval_run, training_run
from sleepnet.runs.run import MODEL_FILE, Run
from sleepnet.runs.sources import Source, chosen_folds


@borrowed()
def crossval(
    dataset: SleepDataset | PathLike | Source,
    model: Any = None,
    *,
    channels: Sequence[str] | None = None,
    recipe: PathLike = "quick",
    settings: Mapping[str, Any] | None = None,
    start_from: PathLike | None = None,
    seed: int = 0,
    precision: str = "float32",
    folds: int | None = None,
    only_folds: Sequence[int] | None = None,
    banks: str = "learned",
    jobs: int = 1,
    scheduler: str | None = None,
    device: str = "auto",
    backend: str | None = None,
    seeds: Sequence[int] | None = None,
    args: Mapping[str, Any] | None = None,
    name: str | None = None,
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
        backend: "tensorflow" or "jax". The default is TensorFlow, if it is installed.
        seeds: train once with each. The result has their mean and deviation.
        args: keyword arguments for the model's function.
        name: the result's label.
        retrain: train even the folds that are stored.
        out: a folder for the result, if it is to be written.
    """
    request = _request(dataset, model, channels, recipe, settings, start_from, seed, precision)
    request = replace(request, backend=settle(device, backend), arguments=_arguments(args))
    each = _seeds(seeds, request)
    first = crossval_run(request, folds, one_of("banks", banks, ("learned", AUTHORS)))
    runs = [replace(first, seed=own) for own in each]
    chosen = chosen_folds(
        [whole_number("only_folds", n, 1) for n in as_list(only_folds)], first.dataset
    )
    if out is not None:
        make_folder(as_path("out", out))
    theirs = counterpart(first)
    pairs = [(run, theirs) for run in runs if theirs]
    if type(first) is Run:
        for run in runs if retrain else ():
            run.forget(chosen)
        log.info(forecast(runs, chosen))
        (paired := PairedFolds(pairs)).fetch(chosen)
        execute(
            runs,
            only_folds=chosen,
            jobs=whole_number("jobs", jobs, 1),
            scheduler=scheduler,
            device=device,
            on_fold=paired.announce,
        )
        if not retrain:  # with the folds of an earlier command
            chosen = tuple(set.intersection(*(set(run.finished()) for run in runs)))
    else:
        fetch_outputs(runs, chosen)
    done, name = first.folds(chosen), None if name is None else str(name)
    parts = [
        ResultFolder(
            result_of_run(run, done, name),
            {fold + 1: curve for fold in done for curve in run.curves([fold])},
            PairedFolds([(run, theirs)] if theirs else []).table(),
            spans={fold + 1: run.span(fold) for fold in done if run.curves([fold])},
        )
        for run in runs
    ]
    if len(parts) > 1:
        parts = [ResultFolder(mean_of_seeds([part.result for part in parts]), seeds=parts)]
    result = CrossvalResult(runs[0], parts[0])
    if out is not None:
        result.save(out)
    return result


def _seeds(seeds: Sequence[int] | None, request: RunRequest) -> list[int]:
    each = [whole_number("seeds", seed, 0) for seed in as_list(seeds)]
    if len(set(each)) < len(each) or (each and request.seed):
        raise SleepnetError("Give either --seed or --seeds, and each seed once.")
    if len(each) > 1 and request.choice.name == AUTHORS:
        raise SleepnetError("--recipe authors trains nothing, so it cannot go with --seeds.")
    return each or [request.seed]


def _arguments(args: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(args, Mapping | None):
        raise SleepnetError(f"args={args!r}: give a dict, such as {{'d': 64}}.")
    return {str(key): value for key, value in (args or {}).items()}


@borrowed()
def train(
    dataset: SleepDataset | PathLike,
    model: Any = None,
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
    retrain: bool = False,
    out: PathLike | None = None,
) -> Model:
    """Train on all but a sixth of the subjects. The options are those of `crossval`.

    The result's `validation` holds its metrics on that sixth. `out` names a .keras file.
    """
    request = _request(dataset, model, channels, recipe, settings, start_from, seed, precision)
    request = replace(request, backend=settle(device, backend), arguments=_arguments(args))
    path, validation = train_to_file(request, out, device, log.info, retrain=retrain)
    trained = Model(path)
    trained.validation = validation
    return trained


def train_to_file(
    request: RunRequest,
    out: PathLike | None,
    device: str,
    say: Callable[[str], None],
    *,
    retrain: bool = False,
) -> tuple[Path, dict[str, Any] | None]:
    """The model's file in the cache, and its metrics on the held-out subjects."""
    target = None if out is None else model_file(out)
    run = training_run(request)
    if target:
        make_folder(target.parent)
    held_out = run.dataset.folds[0].test
    if not held_out:
        log.warning(f"{request.source.name}: has one subject, so no agreement can be measured.")
    title = f"Validation on {', '.join(held_out)}"

    def as_scored(model: str | Path) -> dict[str, Any]:
        """What `score --model` gives on the held-out nights."""
        scorer = scorer_of(open_network(model))
        found = scorer.predictions(run.dataset.nights_of(held_out), run.tested_roles)
        return summary(found.matrices().sum(axis=0))

    if (start := request.initial) and held_out:
        say(f"{title} before fine-tuning: {agreement_line(as_scored(start))}")
    if retrain:
        run.forget()
    log.info(forecast([run]))
    execute([run], device=device)
    stored, after = run.fold_folder(0) / MODEL_FILE, None
    if target:
        with atomic(target) as temporary:
            shutil.copyfile(stored, temporary)
    if held_out:
        tested = run.predictions().matrices().sum(axis=0)
        after = as_scored(stored) if start else summary(tested)
        say(f"{title}{' after fine-tuning' * bool(start)}: {agreement_line(after)}")
    return stored, after


def settle(device: str, backend: str | None) -> str:
    """The backend that will train."""
    one_of("device", device, DEVICES)
    return backends.for_recipes(backend)


def _request(
    dataset: SleepDataset | PathLike | Source,
    model: Any,
    channels: Sequence[str] | None,
    recipe: PathLike,
    settings: Mapping[str, Any] | None,
    start_from: PathLike | None,
    seed: int,
    precision: str,
) -> RunRequest:
    return RunRequest(
        as_source(dataset),
        model,
        choose(recipe, "quick", settings),
        None if channels is None else as_roles(channels),
        None if start_from is None else str(as_path("start_from", start_from)),
        whole_number("seed", seed, 0),
        is_mixed(precision),
    )
