"""The page with which a lab shows how well a scorer agrees with its technicians."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet import __version__
from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.bootstrap import Estimate, estimates
from sleepnet.evaluation.limits_of_agreement import Limits, limits_of_agreement, period_figures
from sleepnet.evaluation.metrics import HEADLINE
from sleepnet.evaluation.result import Result, of_dataset
from sleepnet.evaluation.validation import STATISTICS
from sleepnet.files import begins_with
from sleepnet.reports import validation_summary as summary
from sleepnet.reports.html import write_page
from sleepnet.reports.tables import Rows, heading, interval, number
from sleepnet.stages import CLASSES
from sleepnet.text import counted

PAGE, TITLE = "report.html", "Validation of "
_MAIN_STATISTICS = {
    "total_sleep_time_min": "Sleep time, min",
    "sleep_latency_min": "Latency, min",
    "wake_after_sleep_onset_min": "Wake after onset, min",
    "rem_latency_min": "REM latency, min",
}
_OF_A_STAGE = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "selectivity": "Precision",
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
    limits = limits_of_agreement(period_figures(found, nights), metrics["statistics"])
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
        findings=summary.findings(metrics),
        qualifications=summary.qualifications(metrics),
        yardstick=summary.SOURCE,
        facts=_facts(metrics),
        scorers=list(map(_scorers_row, metrics["scorers"])),
        nights=_nights(metrics),
        remarks=[text for own in summary.own_warnings(metrics, "remarks").values() for text in own],
        has_repeats=any(own.has_repeats for own in limits.values()),
        limits=[_row(STATISTICS[key], own) for key, own in limits.items()],
        plots=[_plot(STATISTICS[key], own) for key, own in limits.items()],
    )


def _titled(metric: str) -> str:
    return heading(metric) + (", %" if metric != "kappa" else "")


def _facts(metrics: Mapping[str, Any]) -> dict[str, str]:
    nights = list(metrics["per_night"].values())
    leads = Counter(label for own in nights for label in dict.fromkeys(own["leads"]))
    scorers = sorted({own["scorer"] for own in nights} - {None})
    facts = {
        "Model": metrics["model"],
        "Leads": ", ".join(
            label if count == len(nights) else f"{label} ({counted(count, 'night')})"
            for label, count in leads.most_common()
        ),
        "Data": f"{metrics['conditions']}. {counted(len(nights), 'night')} of "
        f"{counted(len(metrics['per_subject']), 'subject')}, "
        f"with {metrics['epochs']:,} scored epochs",
        "Reference": f"The stages by {', '.join(scorers)}"
        if scorers
        else "The dataset's own hypnograms",
        "Made": f"{metrics['date']}, with sleepnet {__version__}",
    }
    return {name: text for name, text in facts.items() if text}


def _scorers_row(pair: Mapping[str, Any]) -> dict[str, str]:
    def cell(key: str, sign: str = "") -> str:
        value, low, high = (pair[key][part] for part in ("value", "low", "high"))
        ends = "" if low is None else f" ({low:{sign}z.3f} to {high:{sign}z.3f})"
        return f"{value:{sign}z.3f}{ends}"

    return {
        "Reference": pair["reference"],
        "Other scorer": pair["scorer"],
        "Nights": str(pair["nights"]),
        "That scorer's κ": cell("scorer_kappa"),
        "The model's κ": cell("model_kappa"),
        "Model minus scorer": cell("difference", "+"),
    }


def _nights(metrics: Mapping[str, Any]) -> Rows:
    """A night with several sleep periods has a line in a cell for each."""

    def error(sides: Mapping[str, float | None]) -> str:
        model, reference = sides["model"], sides["reference"]
        return "undefined" if model is None or reference is None else f"{model - reference:+z.1f}"

    rows, warnings = [], summary.own_warnings(metrics)
    for name in summary.worst_first(metrics):
        own = metrics["per_night"][name]
        row = {"Night": name, "Subject": own["subject"], "Epochs": f"{own['epochs']:,}"}
        row |= {_titled(m): "" if own[m] is None else number(own[m], m) for m in HEADLINE}
        for key, title in _MAIN_STATISTICS.items():
            row[title] = "\n".join(error(period[key]) for period in own["periods"] if key in period)
        poor = [f"Its κ is under {summary.POOR}."] if summary.is_poor(own) else []
        said = (
            text.split(": ", 1)[-1] if text.startswith(name) else text for text in warnings[name]
        )
        rows.append(row | {"Remark": " ".join([*poor, *(s[0].upper() + s[1:] for s in said)])})
    return rows


def _row(title: str, limits: Limits) -> dict[str, str]:
    return {
        "Statistic": title,
        "Nights": str(len(limits.nights)),
        "Reference, mean": f"{limits.reference.mean():.1f}",
        "Model, mean": f"{limits.model.mean():.1f}",
        "Bias": f"{limits.bias:+z.1f}",
        "Limits of agreement": " to ".join(f"{end:+z.1f}" for end in limits.ends or ()),
        "Remark": _driven(limits),
    }


def _driven(limits: Limits) -> str:
    if not limits.driver:
        return ""
    low, high = limits.without(limits.driver).ends or (0, 0)
    return f"{limits.driver} drives these limits. Without it they are {low:+z.1f} to {high:+z.1f}."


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
        "named": limits.outliers,
        "lines": [(y(line), f"{line:+z.1f}") for line in lines],
        "zero": y(0),
        "across": [(x(tick), f"{tick:zg}") for tick in across],
        "up": [(y(tick), f"{tick:zg}") for tick in up],
    }
