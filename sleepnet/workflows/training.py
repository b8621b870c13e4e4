"""Train what a request asks for, in many folds or in one, and say what came of it."""

import shutil
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sleepnet.authors.paired_folds import PairedFolds
from sleepnet.authors.runs import counterpart, fetch_outputs
from sleepnet.backends import TENSORFLOW, TITLES
from sleepnet.datasets.dataset import Dataset
from sleepnet.errors import SleepnetError, log, tell
from sleepnet.evaluation.metrics import HEADLINE, agreement_line, summary
from sleepnet.evaluation.result import UNFAIR, Result, measured
from sleepnet.files import atomic, make_folder
from sleepnet.inference.scorers import open_network, scorer_of
from sleepnet.recipes.recipe import AUTHORS
from sleepnet.reports.result_folder import ResultFolder, require_room
from sleepnet.runs.cost import forecast
from sleepnet.runs.dataset_choice import chosen_folds
from sleepnet.runs.execution import execute
from sleepnet.runs.run import MODEL_FILE, Run
from sleepnet.workflows.planning import ModelRequest, crossval_run, training_run


def cross_validate(
    request: ModelRequest, seeds: Sequence[int], name: str | None, out: Path | None
) -> tuple[Run, ResultFolder]:
    """The first seed's run, and the result of all. `out` is only checked."""
    first = crossval_run(request)
    runs = [replace(first, seed=seed) for seed in seeds]
    chosen, theirs = chosen_folds(request.only_folds, first.dataset), counterpart(first)
    asked = first.folds(chosen)
    overlap = checked(request, first, asked)
    runs = [replace(run, overlap=overlap) for run in runs]
    if out:
        make_folder(out)
        require_room(out)
    if first.trains:
        for run in runs if request.retrain else ():
            run.forget(chosen)
        log.info(forecast(runs, chosen))
        (paired := PairedFolds([(run, theirs) for run in runs if theirs])).fetch(chosen)
        execute(runs, request.compute, chosen, paired.announce)
        if not request.retrain:  # with the folds of an earlier command
            chosen = tuple(set.intersection(*(set(run.finished()) for run in runs)))
    else:
        fetch_outputs(runs, chosen)
    done = first.folds(chosen)
    if len(done) > len(asked):  # those folds test more subjects than were checked
        runs = [replace(run, overlap=checked(request, run, done)) for run in runs]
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
        return runs[0], ResultFolder(mean_of_seeds([part.result for part in parts]), seeds=parts)
    return runs[0], parts[0]


def train_one(
    request: ModelRequest, target: Path | None, keep_worse: bool
) -> tuple[Run, dict[str, Any] | None]:
    """The finished run, and its metrics on the held-out subjects."""
    run = training_run(request)
    overlap = checked(request, run, [0])
    if target:
        make_folder(target.parent)
    held_out = run.dataset.folds[0].test
    if not held_out:
        log.warning(f"{request.source.name}: has one subject, so no agreement can be measured.")
    title = f"Validation on {', '.join(held_out)}" + (f" ({UNFAIR})" if overlap else "")
    title += f" ({run.dataset.remark})" if run.dataset.remark else ""

    def as_scored(model: str | Path) -> dict[str, Any]:
        """What `score --model` gives on the held-out nights."""
        scorer = scorer_of(open_network(model))
        found = scorer.predictions(run.dataset.nights_of(held_out), run.tested_roles)
        return summary(found.matrices().sum(axis=0))

    before = None
    if (start := request.initial) and held_out:
        before = as_scored(start)
    if request.retrain:
        run.forget()
    log.info(forecast([run]))
    execute([run], request.compute)
    stored, after = run.fold_folder(0) / MODEL_FILE, None
    if held_out:
        after = as_scored(stored) if start else summary(run.predictions().matrices().sum(axis=0))
        if before:
            _require_no_worse(before["kappa"], after["kappa"], held_out, keep_worse)
            tell(f"{title} before fine-tuning: {agreement_line(before)}")
            title += " after fine-tuning"
        tell(f"{title}: {agreement_line(after)}")
        after |= {"overlap": list(overlap)} if overlap else {}
    if target:
        with atomic(target) as temporary:
            shutil.copyfile(stored, temporary)
    return run, after


def _require_no_worse(before: float, after: float, held_out: Sequence[str], keep: bool) -> None:
    if after < before:
        loss = (
            f"The fine-tuning made the model worse: on {', '.join(held_out)}, kappa fell from "
            f"{before:.3f} to {after:.3f}."
        )
        if not keep:
            raise SleepnetError(
                f"{loss} No model was written. Keep the one that you have, or give --keep-worse to "
                "write this one without training again."
            )
        tell(loss)


def checked(request: ModelRequest, run: Run, folds: Sequence[int]) -> tuple[str, ...]:
    """The marks of testing these folds, given the trained models that the run starts from."""
    dataset = run.dataset
    tested = [subject for fold in folds for subject in dataset.folds[fold].test]
    each = (request.allowance.marks(own, dataset, tested) for own in run.starts)
    return tuple(mark for marks in each for mark in marks) if tested else ()


def about_data(
    dataset: Dataset, folds: Sequence[int] | None, overlap: Sequence[str], *how: str
) -> dict[str, Any]:
    """`conditions` names the data, `how` it was scored, and whether some folds are missing."""
    parts = [dataset.title, *how, *([dataset.remark] if dataset.remark else [])]
    if folds is not None and len(folds) < len(dataset.folds):
        parts.append(f"only {len(folds)} of {len(dataset.folds)} folds")
    if overlap:
        parts.append(f"{UNFAIR}: the model may have seen its test subjects")
    return {
        "overlap": list(overlap),
        "dataset": dataset.name,
        "protocol": dataset.protocol,
        **({"protocols": dict(dataset.parts)} if dataset.parts else {}),
        "simulated": dataset.simulated,
        "folds": None if folds is None else [fold + 1 for fold in folds],
        "conditions": " · ".join(parts),
    }


def _tests_whole_datasets(dataset: Dataset) -> bool:
    def among(subjects: Sequence[str]) -> set[str]:
        return {night.dataset for night in dataset.nights_of(subjects)}

    return all(among(f.test).isdisjoint(among(f.train + f.validation)) for f in dataset.folds)


def result_of_run(run: Run, folds: Sequence[int], name: str | None) -> Result:
    recipe, trials = run.recipe, [run.predictions(folds)]
    how = ["re-scored from the authors' outputs"]
    if recipe.name != AUTHORS:
        how = [f"recipe {recipe.label}", *(["the authors' banks"] if recipe.authors_banks else [])]
        if recipe.backend != TENSORFLOW:
            how.append(f"on {TITLES[recipe.backend]}")
    if run.dataset.parts and _tests_whole_datasets(run.dataset):
        how.append("each dataset tested without training on it")
    metrics = measured(trials, run.dataset.parts)
    metrics |= about_data(run.dataset, folds, run.overlap, *how, *run.own_ways)
    metrics |= {
        "label": name or run.label,
        "model": run.model,
        "channels": run.channels,
        "trainable_parameters": run.trainable_parameters(folds[0]),
        "training_seconds": sum(run.training_seconds()),
        "seed": run.seed,
        "recipe": asdict(recipe),
        "run": run.name,
    }
    return Result(metrics, trials, metrics["label"])


def mean_of_seeds(results: Sequence[Result]) -> Result:
    each, trials = [result.metrics for result in results], [r.trials[0] for r in results]
    metrics = {key: value for key, value in each[0].items() if key not in ("seed", "run")}
    metrics |= measured(trials, metrics.get("per_dataset", ())) | {
        "conditions": f"{metrics['conditions']} · mean of {len(each)} seeds",
        "training_seconds": sum(own["training_seconds"] for own in each),
        "seeds": [own["seed"] for own in each],
        "per_seed": [{key: own[key] for key in ("seed", *HEADLINE, "run")} for own in each],
    }
    return Result(metrics, trials, results[0].source)
