"""The folder that `sleepnet crossval` writes."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sleepnet.evaluation.bootstrap import estimates
from sleepnet.evaluation.metrics import HEADLINE, expected_calibration_error, summary
from sleepnet.evaluation.predictions import PREDICTIONS_FILE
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
        parts += [f"recipe {run.recipe.name}"] + ["the authors' banks"] * run.recipe.authors_banks
    return " · ".join(parts + [f"only {done} of {folds} folds"] * (done < folds))


def write_crossval(
    run: Run, folds: Sequence[int], folder: Path, paired: Table | None = None
) -> dict[str, Any]:
    """Write the result of these folds, and the table that pairs them with the authors'."""
    predictions, stamp = run.predictions(folds), _stamp(run, len(folds))
    matrices = predictions.matrices()
    intervals = estimates(matrices)
    is_sure = (predictions.probabilities.max(axis=1) == 1).all()  # only stages were released
    metrics = summary(matrices.sum(axis=0)) | {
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
    picture = Picture("confusion", "", confusion_figure({run.label: matrices.sum(axis=0)}))
    with locked_output(folder):
        # It is written last, so a folder that has it is whole.
        (folder / "metrics.json").unlink(missing_ok=True)
        predictions.save(folder / PREDICTIONS_FILE)
        picture.write(folder, stamp)
        for suffix in ("csv", "md"):
            _remove_pairs(folder / f"{paired_folds.NAME}.{suffix}")
        if paired:
            paired.notes.insert(0, f"{stamp}.")
            paired.write(folder)
        write_json(folder / "metrics.json", metrics)
    return metrics


def _remove_pairs(path: Path) -> None:
    """An earlier run's table would be taken for this one's. A user's own file is left alone."""
    if path.is_file() and "authors" in path.read_text(errors="replace")[:200]:
        path.unlink()
