"""The page with which a lab shows how well a scorer agrees with its technicians."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet import __version__
from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.bootstrap import Estimate, estimates
from sleepnet.evaluation.limits_of_agreement import Limits, limits_of_agreement
from sleepnet.evaluation.metrics import HEADLINE, all_metrics, confusion, joined
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.result import Result, of_dataset
from sleepnet.files import begins_with
from sleepnet.reports.html import write_page
from sleepnet.reports.tables import Rows, heading, interval, number
from sleepnet.stages import CLASSES, STAGES

PAGE, TITLE = "report.html", "Validation of "
STATISTICS = {
    "total_sleep_time_min": "Total sleep time, min",
    "sleep_efficiency_pct": "Sleep efficiency, %",
    "sleep_latency_min": "Sleep latency, min",
    "wake_after_sleep_onset_min": "Wake after sleep onset, min",
    "rem_latency_min": "REM latency, min",
    **{f"{stage}_min": f"{stage}, min" for stage in STAGES[1:]},
}
_OF_A_STAGE = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "selectivity": "Precision",
}


def statistics_in(classes: int) -> dict[str, str]:
    """Without those that need a stage which has been joined with others."""
    _, of_stage = CLASSES[classes]
    merged = [stage for stage, own in zip(STAGES, of_stage, strict=True) if of_stage.count(own) > 1]
    return {
        key: text for key, text in STATISTICS.items() if key.split("_")[0].upper() not in merged
    }


def is_validation(path: Path) -> bool:
    return path.is_file() and begins_with(path, f"<title>{TITLE}")


def require_room(folder: Path) -> None:
    if (path := folder / PAGE).exists() and not is_validation(path):
        raise SleepnetError(f"{path}: exists and is not this command's. Choose another --out.")


def write_validation(folder: Path, result: Result, nights: Sequence[DatasetNight]) -> None:
    """The folder holds the picture of the confusion matrix already."""
    found, metrics = result.trials[0], result.metrics
    pooled = estimates(matrices := result.matrices()[0])
    limits = limits_of_agreement(found, nights, list(statistics_in(result.classes)))
    by_dataset = {
        name: estimates(matrices[of_dataset(found, name)])
        for name in metrics.get("per_dataset", ())
    }

    def cell(metric: str, values: Mapping[str, Estimate] = pooled) -> str:
        ends = interval(values[metric], metric)
        return number(values[metric].value, metric) + (f" ({ends})" if ends else "")

    write_page(
        folder / PAGE,
        "validation.html",
        title=TITLE + result.label,
        metrics=metrics,
        subjects=len(matrices),
        version=__version__,
        pooled=[{"Measure": _titled(metric), "Value": cell(metric)} for metric in HEADLINE],
        stages=[
            {"Stage": stage}
            | {f"{text}, %": cell(f"{m}_{stage}") for m, text in _OF_A_STAGE.items()}
            for stage in CLASSES[result.classes][0]
        ],
        datasets=[
            {"Dataset": name} | {_titled(metric): cell(metric, own) for metric in HEADLINE}
            for name, own in by_dataset.items()
        ],
        confusion=base64.b64encode((folder / "confusion.png").read_bytes()).decode(),
        nights=_nights(found, result.classes),
        limits=[_row(STATISTICS[key], own) for key, own in limits.items()],
        plots=[_plot(STATISTICS[key], own) for key, own in limits.items()],
    )


def _titled(metric: str) -> str:
    return heading(metric) + (", %" if metric != "kappa" else "")


def _nights(found: Predictions, classes: int) -> Rows:
    rows, stages = [], found.stages
    for night in np.unique(found.night):
        own = found.night == night
        values = all_metrics(
            matrix := joined(confusion(found.reference[own], stages[own]), classes)
        )
        row = {"Night": night, "Subject": found.subject[own][0], "Epochs": f"{matrix.sum():,}"}
        rows.append(row | {_titled(m): number(float(values[m]), m) for m in HEADLINE})
    return rows


def _row(title: str, limits: Limits) -> dict[str, str]:
    return {
        "Statistic": title,
        "Nights": str(len(limits.nights)),
        "Reference, mean": f"{limits.reference.mean():.1f}",
        "Model, mean": f"{limits.model.mean():.1f}",
        "Bias": f"{limits.bias:+z.1f}",
        "Limits of agreement": " to ".join(f"{end:+z.1f}" for end in limits.ends or ()),
    }


def _plot(title: str, limits: Limits) -> dict[str, Any]:
    """Places run from 0 to 1, rightward and downward."""
    from matplotlib.ticker import MaxNLocator

    means, lines = (limits.model + limits.reference) / 2, [limits.bias, *(limits.ends or ())]
    across, up = (
        MaxNLocator(4).tick_values(min(values) - 0.5, max(values) + 0.5)
        for values in (means, [0, *lines, *limits.differences])
    )

    def x(value: float) -> float:
        return round((value - across[0]) / np.ptp(across), 3)

    def y(value: float) -> float:
        return round((up[-1] - value) / np.ptp(up), 3)

    return {
        "title": title,
        "points": list(zip(map(x, means), map(y, limits.differences), limits.nights, strict=True)),
        "lines": [(y(line), f"{line:+z.1f}") for line in lines],
        "zero": y(0),
        "across": [(x(tick), f"{tick:zg}") for tick in across],
        "up": [(y(tick), f"{tick:zg}") for tick in up],
    }
