"""Reproduce one paper: plan its runs, train what is left, and write its outputs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from sleepnet import backends
from sleepnet.authors.paired_folds import PairedFolds
from sleepnet.authors.runs import (
    AuthorsRun,
    fetch_outputs,
    require_folds_for_banks,
    require_folds_for_outputs,
)
from sleepnet.datasets.cohort import ReadingOptions, cohort
from sleepnet.datasets.dataset import Dataset
from sleepnet.datasets.named import DATASETS, named
from sleepnet.errors import SleepnetError, log
from sleepnet.files import make_folder
from sleepnet.papers import experiment
from sleepnet.recipes.recipe import AUTHORS
from sleepnet.reproduction.outputs import Destination, Outputs
from sleepnet.reproduction.plan import describe_plan
from sleepnet.reproduction.reproduction import Reproduction
from sleepnet.reproduction.request import PaperRequest
from sleepnet.runs.dataset_choice import chosen_folds, named_dataset, with_folds
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run


def dataset_kinds(request: PaperRequest) -> list[str]:
    """What was asked for; else the paper's datasets that `--data` holds; else an open one."""
    package = experiment(request.paper)
    if request.cohort and (request.dataset or request.data):
        raise SleepnetError("--cohort goes without --dataset and --data. Give one or the other.")
    if request.rewrite and request.recipe == AUTHORS:
        raise SleepnetError("--recipe authors trains nothing in any case. Leave out --rewrite.")
    own = list(package.STORED_OUTPUTS if request.recipe == AUTHORS else package.PROTOCOLS)
    if not own:
        raise SleepnetError(
            f"--recipe authors: the authors of {request.paper} released no outputs. To get a "
            "figure soon, train one fold with --only-folds 1."
        )
    if request.cohort:
        return ["cohort"]
    if request.reading != ReadingOptions():
        raise SleepnetError(
            "A named dataset has fixed channels and units. Leave out those options."
        )
    held = [kind for kind in own if request.data and named(kind).holds(request.data)]
    are_open = [kind for kind in own if not named(kind).how_to_get]
    if request.recipe == AUTHORS and not (held or are_open):
        title, how = named(own[0]).title, named(own[0]).how_to_get
        raise SleepnetError(
            f"The authors' outputs on {title} hold no labels, so the labels of {title} are needed "
            f"to score them. {how} {package.WITHOUT_A_LICENCE}"
        )
    if request.dataset:
        return [request.dataset]
    if request.data:
        others = (kind for kind in DATASETS if request.data and named(kind).holds(request.data))
        return held or [next(others, own[0])]
    if are_open[0] != own[0]:
        title, how = named(own[0]).title, named(own[0]).how_to_get
        log.warning(f"This paper's results are on {title}. {how} {package.WITHOUT_A_LICENCE}")
    return are_open[:1]


def make_reproduction(request: PaperRequest, kind: str, *, planning: bool = False) -> Reproduction:
    package = experiment(request.paper)

    def load(protocol: str | None) -> Dataset:
        if request.cohort:
            dataset = cohort(request.cohort, request.roles, request.reading)
        else:
            usable = (p for p in package.PROTOCOLS.values() if p in named(kind).protocols)
            protocol = protocol or next(usable, None)
            dataset = named_dataset(
                kind,
                request.data,
                protocol,
                planning=planning,
                labels_only=request.recipe == AUTHORS,
            )
        return with_folds(dataset, request.folds, request.cohort or request.data or kind)

    folder = Path(package.__file__).parent
    return Reproduction(folder, kind, cache(load), request)


def _scripts(request: PaperRequest, names: Sequence[str]) -> dict[str, Any]:
    package = experiment(request.paper)
    if unknown := [name for name in names if name not in package.OUTPUTS]:
        raise SleepnetError(f"--only {unknown[0]}: choose from {', '.join(package.OUTPUTS)}.")
    wanted = [name for name in package.OUTPUTS if name in names or not names]
    return {name: import_module(f"{package.__name__}.{name}") for name in wanted}


def _not_comparable(request: PaperRequest, reproduction: Reproduction) -> list[str]:
    """The outputs that the paper shows only on other data. By default they start no training."""
    if request.only or request.all or request.recipe in ("quick", AUTHORS):
        return []
    scripts = _scripts(request, ())
    outputs = [name for name, script in scripts.items() if script.runs(reproduction)]
    others = [
        name
        for name in outputs
        if reproduction.kind not in reproduction.shown_on(name, scripts[name])
    ]
    return [] if others == outputs else others


def _runs(request: PaperRequest, reproduction: Reproduction) -> list[Run]:
    """The runs of the outputs that were asked for. This also settles the reproduction's folds."""
    reproduction.not_comparable = _not_comparable(request, reproduction)
    scripts = _scripts(request, request.only)
    scripts = {
        name: own for name, own in scripts.items() if name not in reproduction.not_comparable
    }
    runs = [run for script in scripts.values() for run in script.runs(reproduction).values()]
    if not runs:
        raise SleepnetError(f"--only {','.join(request.only)}: needs the paper's other dataset.")
    request.choice.require_known([(run.recipe, run.model) for run in runs], request.paper)
    dataset = reproduction.dataset(None)
    if reproduction.is_rescored:
        require_folds_for_outputs(dataset)
    if request.banks == AUTHORS:
        require_folds_for_banks(dataset)
        if not any(run.recipe.bank for run in runs):
            raise SleepnetError("--banks authors: none of these networks reads a fixed bank.")
    if asked := chosen_folds(request.only_folds, dataset):
        # Folds that an earlier command finished stay in the tables.
        done = set.intersection(*(set(run.finished()) for run in runs))
        folds = sorted(asked if reproduction.is_rescored else done.union(asked))
        reproduction.folds = folds if len(folds) < len(dataset.folds) else None
    return runs


def _shown(request: PaperRequest, reproduction: Reproduction) -> dict[str, Any]:
    """With --only, the report keeps what an earlier command wrote from runs that still stand."""
    asked, folder = _scripts(request, request.only), reproduction.results_folder
    return {
        name: script
        for name, script in _scripts(request, ()).items()
        if name in asked
        or (
            any(folder.glob(f"{name}.*"))
            and any(run.finished() for run in script.runs(reproduction).values())
        )
    }


def _pairs(request: PaperRequest, reproduction: Reproduction) -> PairedFolds:
    """Each script names its runs alike under every recipe, so the names find the authors' run."""
    if reproduction.is_rescored or not reproduction.dataset(None).authors_folds:
        return PairedFolds([])
    theirs, pairs = reproduction.of_the_authors(), []
    for script in _shown(request, reproduction).values():
        stored = script.runs(theirs)
        for key, run in script.runs(reproduction).items():
            if isinstance(other := stored.get(key), AuthorsRun):
                pairs.append((run, other))
    return PairedFolds(pairs)


def plan(request: PaperRequest, kind: str) -> str:
    """What is left to do, and how long it will take. Nothing is downloaded or trained."""
    reproduction = make_reproduction(request, kind, planning=True)
    runs = _runs(request, reproduction)
    needs = {
        name: script.runs(reproduction) for name, script in _scripts(request, request.only).items()
    }
    headline = next(
        name for name, own in needs.items() if own and name not in reproduction.not_comparable
    )
    planned = {run.name for run in runs}
    left_out = [n for n, own in needs.items() if {run.name for run in own.values()} - planned]
    return describe_plan(
        request, reproduction, runs, _pairs(request, reproduction), headline, left_out
    )


def _trainable(runs: Sequence[Run]) -> list[Run]:
    """Without TensorFlow, a row that starts from the authors' checkpoint stays pending."""
    try:
        if any(run.initial and run.unfinished() for run in runs):
            backends.require(backends.TENSORFLOW, "Fine-tuning the authors' checkpoint")
    except SleepnetError as error:
        log.warning(f"{error} That row stays pending.")
        return [run for run in runs if not run.initial]
    return list(runs)


def planned_runs(request: PaperRequest, kind: str) -> list[Run]:
    """The headline's run comes first."""
    return _runs(request, make_reproduction(request, kind, planning=True))


def reproduce(request: PaperRequest, kind: str) -> Outputs:
    reproduction = make_reproduction(request, kind)
    runs, pairs = _runs(request, reproduction), _pairs(request, reproduction)
    make_folder(reproduction.results_folder)
    if reproduction.is_rescored:
        fetch_outputs(runs, reproduction.folds)
    pairs.fetch(reproduction.folds)
    package = experiment(request.paper)
    shown = _shown(request, reproduction)
    again = replace(request, only=list(shown) if len(shown) < len(package.OUTPUTS) else ())
    destination = Destination(request.out, package.TITLE, again.command(kind))
    outputs = Outputs(reproduction, shown, package.OUTPUTS, pairs, destination)
    outputs.write()
    if not (reproduction.is_rescored or request.rewrite):
        execute(_trainable(runs), request.compute, reproduction.folds, outputs.after_fold)
        outputs.write()
        for warning in outputs.rising_warning(runs):
            log.warning(warning)
    return outputs
