"""What a result says about the runs that made it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sleepnet.backends import TENSORFLOW, TITLES
from sleepnet.datasets.dataset import Dataset
from sleepnet.evaluation.metrics import HEADLINE
from sleepnet.evaluation.result import Result, measured
from sleepnet.recipes.recipe import AUTHORS
from sleepnet.runs.run import Run


def about_data(dataset: Dataset, folds: Sequence[int] | None, *how: str) -> dict[str, Any]:
    """`conditions` names the data, `how` it was scored, and whether some folds are missing."""
    parts = [f"{'SIMULATED ' * dataset.simulated}{dataset.name}", *how]
    if folds is not None and len(folds) < len(dataset.folds):
        parts.append(f"only {len(folds)} of {len(dataset.folds)} folds")
    return {
        "dataset": dataset.name,
        "protocol": dataset.protocol,
        "simulated": dataset.simulated,
        "folds": None if folds is None else [fold + 1 for fold in folds],
        "conditions": " · ".join(parts),
    }


def result_of_run(run: Run, folds: Sequence[int], name: str | None) -> Result:
    recipe, trials = run.recipe, [run.predictions(folds)]
    how = ["re-scored from the authors' outputs"]
    if recipe.name != AUTHORS:
        how = [f"recipe {recipe.label}"] + ["the authors' banks"] * recipe.authors_banks
        how += [f"on {TITLES[recipe.backend]}"] * (recipe.backend != TENSORFLOW)
    metrics = measured(trials) | about_data(run.dataset, folds, *how)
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
    metrics |= measured(trials) | {
        "conditions": f"{metrics['conditions']} · mean of {len(each)} seeds",
        "training_seconds": sum(own["training_seconds"] for own in each),
        "seeds": [own["seed"] for own in each],
        "per_seed": [{key: own[key] for key in ("seed", *HEADLINE, "run")} for own in each],
    }
    return Result(metrics, trials, results[0].source)
