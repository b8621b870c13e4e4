"""The folder that `sleepnet crossval` writes."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.backends import TENSORFLOW, TITLES
from sleepnet.evaluation.bootstrap import estimates
from sleepnet.evaluation.metrics import HEADLINE, expected_calibration_error, summary
from sleepnet.evaluation.predictions import PREDICTIONS_FILE, Predictions
from sleepnet.files import locked_output, write_json
from sleepnet.recipes.recipe import AUTHORS
from sleepnet.reports import paired_folds
from sleepnet.reports.figures import Picture, confusion_figure
from sleepnet.reports.tables import Table
from sleepnet.runs.run import FORMAT_VERSION, Run


def _stamp(run: Run, done: int) -> str:
    """The data, the recipe, and anything that makes the result less than a whole run of ours."""
    folds = len(run.dataset.folds)
    parts = [f"{'SIMULATED ' * run.dataset.simulated}{run.dataset.name}"]
    if run.recipe.name == AUTHORS:
        parts.append("re-scored from the authors' outputs")
    else:
        parts += [f"recipe {run.recipe.label}"] + ["the authors' banks"] * run.recipe.authors_banks
        parts += [f"on {TITLES[run.recipe.backend]}"] * (run.recipe.backend != TENSORFLOW)
    return " · ".join(parts + [f"only {done} of {folds} folds"] * (done < folds))


def crossval_metrics(run: Run, folds: Sequence[int], predictions: Predictions) -> dict[str, Any]:
    """The content of `metrics.json`."""
    matrices, stamp = predictions.matrices(), _stamp(run, len(folds))
    intervals = estimates(matrices)
    is_sure = (predictions.probabilities.max(axis=1) == 1).all()  # only stages were released
    return summary(matrices.sum(axis=0)) | {
        "intervals": {name: intervals[name].ends_as_json() for name in HEADLINE},
        "calibration_error": None
        if is_sure
        else expected_calibration_error(predictions.reference, predictions.probabilities),
        "training_seconds": sum(run.training_seconds()),
        "dataset": run.dataset.name,
        "protocol": run.dataset.protocol,
        "simulated": run.dataset.simulated,
        "folds": [fold + 1 for fold in folds],
        "conditions": stamp,
        "model": run.model,
        "channels": run.channels,
        "seed": run.seed,
        "recipe": asdict(run.recipe),
        "run": run.name,
        "format_version": FORMAT_VERSION,
    }


def write_crossval(
    folder: Path,
    label: str,
    metrics: dict[str, Any],
    predictions: Predictions,
    paired: Table | None,
) -> None:
    """`paired` is the table that sets each fold beside the authors' network."""
    stamp = metrics["conditions"]
    picture = Picture("confusion", "", confusion_figure({label: np.array(metrics["confusion"])}))
    with locked_output(folder):
        # metrics.json is written last, so a folder that has it is complete.
        (folder / "metrics.json").unlink(missing_ok=True)
        predictions.save(folder / PREDICTIONS_FILE)
        picture.write(folder, stamp)
        for suffix in ("csv", "md"):
            _remove_pairs(folder / f"{paired_folds.NAME}.{suffix}")
        if paired:
            replace(paired, notes=[f"{stamp}.", *paired.notes]).write(folder)
        write_json(folder / "metrics.json", metrics)


def _remove_pairs(path: Path) -> None:
    """An earlier run's table would be taken for this one's. A user's own file is left alone."""
    if path.is_file() and "authors" in path.read_text(errors="replace")[:200]:
        path.unlink()
