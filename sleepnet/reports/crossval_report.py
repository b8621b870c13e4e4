"""The folder that `sleepnet crossval` writes."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from sleepnet.evaluation.bootstrap import estimates
from sleepnet.evaluation.predictions import PREDICTIONS_FILE
from sleepnet.evaluation.scores import HEADLINE, expected_calibration_error, summary
from sleepnet.files import locked_output, write_json
from sleepnet.reports.figures import Picture, confusion_figure
from sleepnet.training.run import FORMAT_VERSION, Run


def write_crossval(run: Run, folder: Path) -> dict[str, Any]:
    predictions = run.predictions()
    matrices = predictions.matrices()
    intervals = estimates(matrices)
    metrics = summary(matrices.sum(axis=0)) | {
        "intervals": {name: [intervals[name].low, intervals[name].high] for name in HEADLINE},
        "calibration_error": expected_calibration_error(
            predictions.reference, predictions.probabilities
        ),
        "training_seconds": sum(run.training_seconds()),
        "dataset": run.dataset.name,
        "protocol": run.dataset.protocol,
        "simulated": run.dataset.simulated,
        "model": run.model,
        "channels": run.channels,
        "seed": run.seed,
        "recipe": asdict(run.recipe),
        "run": run.name,
        "format_version": FORMAT_VERSION,
    }
    stamp = f"{'SIMULATED · ' * run.dataset.simulated}{run.dataset.name} · recipe {run.recipe.name}"
    with locked_output(folder):
        (folder / "metrics.json").unlink(missing_ok=True)  # it comes last and vouches for the rest
        predictions.save(folder / PREDICTIONS_FILE)
        Picture("confusion", "", confusion_figure({run.label: matrices.sum(axis=0)})).write(
            folder, stamp
        )
        write_json(folder / "metrics.json", metrics)
    return metrics
